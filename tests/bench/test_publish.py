"""Tests publish.py, and that the README's figures are those of docs/benchmarks.md."""

import unittest

import publish

RUN = """## Crowd

| Codec | Age | Score | Speed |
|---|--:|--:|--:|
| a | young | 1 | 2 |
| a | old | 3 | 4 |

| Codec | Age | Score | Speed |
|---|--:|--:|--:|
| a | old | 5 | 6 |
"""

PAGE = """## Crowd

| Codec | Age | Speed |
|---|---|--:|
| a | old | {} |

Some words.

| Codec | Age | Speed |
|---|---|--:|
| a | old | {} |

## Not measured

| Codec | Speed |
|---|--:|
| a | 9 |
"""


class Publish(unittest.TestCase):
    def test_each_table_gets_its_own_rows_and_columns(self):
        self.assertEqual(publish.refreshed_page(PAGE.format(0, 0), RUN), PAGE.format(4, 6))

    def test_a_run_that_does_not_fit_is_refused(self):
        for run, cause in (
            (RUN.replace("old", "aged"), "no row for a, old"),
            (RUN.replace("Speed", "Pace"), "columns Codec, Age, Speed"),
            ("**A smoke run on shortened inputs.**\n" + RUN, "smoke run"),
            ("**cc1 is not on this machine, and is left out.**\n" + RUN, "cc1"),
        ):
            with self.subTest(cause), self.assertRaisesRegex(publish.PublishError, cause):
                publish.refreshed_page(PAGE.format(0, 0), run)

    def test_charts_get_both_ends_in_order_of_size(self):
        (table,) = publish.tables_of(
            "| Codec | Score | Encode MB/s | Decode MB/s | Encoder memory | Decoder memory |\n"
            "|---|--:|--:|--:|--:|--:|\n"
            "| peer | 1.000 | 10 | 300 | 2.0 MiB | 39 KiB |\n"
            "| `ours` | 0.500 | 16 | 15 | 256 KiB | 252 KiB |\n"
        )
        self.assertEqual(
            publish.chart_data(table),
            "ours\t1\t0.5\t16\t15\t256.0\t252.0\npeer\t0\t1.0\t10\t300\t2048.0\t39.0\n",
        )

    def test_the_readme_agrees_with_the_page(self):
        readme, page = (path.read_text("utf-8") for path in (publish.README, publish.PAGE))
        self.assertEqual(publish.refreshed_readme(readme, page), readme)


if __name__ == "__main__":
    unittest.main()
