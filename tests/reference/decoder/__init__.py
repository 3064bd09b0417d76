"""A slow decoder of rolz, mix, lzhuff and profiles, written from the documentation alone.

It shows that the pages are complete, so mend it from them and never from the library's source.
Names are those of the pages.

    stream.py     docs/format.md, up to "Container"
    coders.py     docs/format.md, from "Notation"
    rolz.py       docs/models/rolz.md
    mix.py        docs/models/mix.md
    lzhuff.py     docs/models/lzhuff.md
    profile.py    docs/models/profile.md
"""
