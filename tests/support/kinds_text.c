/*
 * Kinds of text. Most repeat a template, in which these stand for something drawn:
 *
 *     $(a|b|c)  one of the choices, the earlier more often; they may nest
 *     $w $W     a word, or a capitalised one      $s   a sentence
 *     $n        a number, most often small        $i   a serial number
 *     $t        a time of day that moves on       $0   a zero byte
 *     $8d $8x   eight decimal or hex digits       $8b  eight of base64
 *     $8g       eight DNA bases                   $8q  eight quality scores
 *     $8k       one of 2^8 recurring ids, of 24 hex digits
 */
#include "kinds_maker.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void emit_decimal(maker *m, uint32_t value, int width)
{
    char text[16];
    const int size = snprintf(text, sizeof text, "%0*lu", width, (unsigned long)value);
    bytes_append(&m->out, text, (size_t)size);
}

static void emit_letters(maker *m, const char *alphabet, size_t size)
{
    const uint32_t count = (uint32_t)strlen(alphabet);
    for (size_t i = 0; i < size; i++)
        emit_byte(m, (uint8_t)alphabet[draw(m, count)]);
}

/* The commoner a word, the shorter it is. */
static void emit_word(maker *m, uint32_t word, bool capital)
{
    static const char consonants[] = "tttnnnssshhrrrddllcmwfgypbvktnsr", vowels[] = "eeaaoiiu";
    const size_t start = m->out.size;
    uint32_t spelling = scramble(word);
    for (uint32_t rest = word + 1; rest > 0; rest /= 24) {
        if (spelling % 8 != 0)
            emit_byte(m, (uint8_t)consonants[spelling >> 3 & 31]);
        emit_byte(m, (uint8_t)vowels[spelling >> 8 & 7]);
        if ((spelling >> 11 & 3) == 0)
            emit_byte(m, (uint8_t)consonants[spelling >> 13 & 31]);
        spelling = scramble(spelling);
    }
    if (capital)
        m->out.data[start] ^= 'a' ^ 'A';
}

/* Half the words are among the few that usually follow the word before. */
static void emit_sentence(maker *m)
{
    uint32_t word = draw_zipf(m, 6);
    emit_word(m, word, true);
    for (uint32_t left = 3 + draw(m, 14); left > 0; left--) {
        if (draw(m, 12) == 0)
            emit_byte(m, ',');
        emit_byte(m, ' ');
        if (draw(m, 2) == 0) {
            uint64_t successor = scramble(8 * word + draw_zipf(m, 3));
            const uint32_t limit = UINT32_C(2) << random_below(&successor, 12);
            word = random_below(&successor, limit);
        } else {
            word = draw_zipf(m, 14);
        }
        emit_word(m, word, false);
    }
    emit_byte(m, '.');
}

static void emit_time(maker *m)
{
    m->clock += draw_zipf(m, 11);
    emit_decimal(m, m->clock / 3600000 % 24, 2);
    emit_byte(m, ':');
    emit_decimal(m, m->clock / 60000 % 60, 2);
    emit_byte(m, ':');
    emit_decimal(m, m->clock / 1000 % 60, 2);
    emit_byte(m, '.');
    emit_decimal(m, m->clock % 1000, 3);
}

static void emit_recurring_id(maker *m, uint32_t bits)
{
    uint32_t id = draw(m, UINT32_C(1) << bits);
    for (int i = 0; i < 24; i++) {
        id = scramble(id);
        emit_byte(m, (uint8_t) "0123456789abcdef"[id >> 28]);
    }
}

static void emit_placeholder(maker *m, char letter, uint32_t count)
{
    switch (letter) {
    case 'w':
    case 'W':
        emit_word(m, draw_zipf(m, 11), letter == 'W');
        break;
    case 's':
        emit_sentence(m);
        break;
    case 'n':
        emit_decimal(m, draw_zipf(m, 14), 1);
        break;
    case 'i':
        emit_decimal(m, ++m->serial, 1);
        break;
    case 't':
        emit_time(m);
        break;
    case 'd':
        emit_letters(m, "0123456789", count);
        break;
    case 'x':
        emit_letters(m, "0123456789abcdef", count);
        break;
    case 'b':
        emit_letters(m, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/", count);
        break;
    case 'g':
        emit_letters(m, "ACGT", count);
        break;
    case 'q':
        emit_letters(m, "FFFFFFFFFFFFFFFFFFFF:::,,#", count);
        break;
    case 'k':
        emit_recurring_id(m, count);
        break;
    default:
        abort();
    }
}

/* Skips to the '|' or ')' that ends a choice. */
static const char *choice_end(const char *text)
{
    for (int depth = 0; depth > 0 || (*text != '|' && *text != ')'); text++)
        depth += (*text == '(') - (*text == ')');
    return text;
}

void emit_template(maker *m, const char *text)
{
    uint32_t in_choice = 0; /* a bit for each open parenthesis: whether it followed a '$' */
    while (*text != '\0') {
        if ((in_choice & 1) != 0 && (*text == '|' || *text == ')')) {
            while (*text == '|')
                text = choice_end(text + 1);
            text++;
            in_choice >>= 1;
        } else if (*text != '$') {
            in_choice = *text == '(' ? in_choice << 1 : *text == ')' ? in_choice >> 1 : in_choice;
            emit_byte(m, (uint8_t)*text++);
        } else if (text[1] == '0') {
            emit_byte(m, 0);
            text += 2;
        } else if (text[1] == '(') {
            text += 2;
            while (*choice_end(text) == '|' && draw(m, 5) >= 2)
                text = choice_end(text) + 1;
            in_choice = in_choice << 1 | 1;
        } else {
            char *letter;
            const unsigned long count = strtoul(text + 1, &letter, 10);
            emit_placeholder(m, *letter, (uint32_t)count);
            text = letter + 1;
        }
    }
}

static void make_template(maker *m, const kind *self)
{
    while (wants_more(m))
        emit_template(m, self->text);
}

/* Another kind with `a` bytes to a character. */
static void make_wide(maker *m, const kind *self)
{
    bytes narrow = sample_of(m, self->text, m->size / self->a + 1);
    for (size_t i = 0; i < narrow.size; i++)
        emit_little_endian(m, narrow.data[i], self->a);
    bytes_free(&narrow);
}

/* Prose in UTF-8, its letters moved to the `b` code points from `a`. */
static void make_script(maker *m, const kind *self)
{
    bytes latin = sample_of(m, "prose", m->size + 1);
    for (size_t i = 1; wants_more(m); i++) {
        const uint32_t letter = latin.data[i];
        const uint32_t pair = letter << 8 | latin.data[i - 1];
        const uint32_t code = self->a + scramble(self->b > 64 ? pair : letter) % self->b;
        if (letter < 'A') {
            emit_byte(m, letter);
            continue;
        }
        if (code >= 0x800)
            emit_byte(m, 0xe0 | code >> 12);
        emit_byte(m, code >= 0x800 ? 0x80 | (code >> 6 & 0x3f) : 0xc0 | code >> 6);
        emit_byte(m, 0x80 | (code & 0x3f));
    }
    bytes_free(&latin);
}

static int compare_lines(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* Lines of a template, in order. */
static void make_sorted(maker *m, const kind *self)
{
    bytes starts = NO_BYTES;
    make_template(m, self);
    bytes lines = m->out;
    m->out = NO_BYTES;
    for (size_t at = 0; at < lines.size;) {
        const char *line = (const char *)lines.data + at;
        bytes_append(&starts, &line, sizeof line);
        at += strlen(line) + 1;
    }
    const char **sorted = (const char **)(void *)starts.data;
    const size_t count = starts.size / sizeof *sorted;
    if (count > 0)
        qsort(sorted, count, sizeof *sorted, compare_lines);
    for (size_t i = 0; i < count; i++) {
        bytes_append(&m->out, sorted[i], strlen(sorted[i]));
        emit_byte(m, '\n');
    }
    bytes_free(&starts);
    bytes_free(&lines);
}

#define TEMPLATE(name, text)            \
    {                                   \
        name, make_template, 0, 0, text \
    }

const kind text_kinds[] = {
    TEMPLATE("prose", "$s$( | | | |\n\n)"),
    TEMPLATE("syslog", "Mar 14 $t node$(1|2|3|4) $(sshd[2$3d]: $(Accepted|Failed) publickey for $w "
                       "from 10.0.$1d.$2d port $5d ssh2|kernel: eth$(0|1): link is $(up|down)|"
                       "cron[$4d]: ($w) CMD (/usr/bin/$w --quiet)|app: $s)\n"),
    TEMPLATE("access-log", "192.168.$(1|20|7).$n - - [14/Mar/2024:$t +0000] \"$(GET|GET|POST) "
                           "/$(api/v2/$w/$n|static/$w.$(js|css|png)|) HTTP/1.1\" $(200|200|304|404)"
                           " $n \"-\" \"$(Mozilla/5.0 (X11; Linux x86_64) Gecko/20100101|"
                           "curl/8.$1d.0|Mozilla/5.0 (iPhone; CPU iPhone OS 17_$1d))\"\n"),
    TEMPLATE("csv", "$i,$W,$W,$(DE|FR|US|JP|BR),19$2d-0$1d-1$1d,$n.$2d,$(true|false|)\r\n"),
    TEMPLATE("csv-numbers", "$(|-)0.$6d,$(|-)$1d.$6d,$2d.$4d,$n\n"),
    TEMPLATE("json-events", "{\"seq\":$i,\"time\":\"$t\",\"type\":\"$(click|view|order|login)\","
                            "\"user\":{\"id\":$n,\"name\":\"$w\"}$(|,\"price\":$n.$2d|,\"tags\":"
                            "[\"$w\",\"$w\"])}\n"),
    TEMPLATE("json-indented", "  {\n    \"id\": $i,\n    \"title\": \"$s\",\n    \"position\": {\n"
                              "      \"lat\": 48.$5d,\n      \"lon\": 11.$5d\n    },\n"
                              "    \"active\": $(true|false)\n  },\n"),
    TEMPLATE("json-blobs", "{\"id\":$i,\"blob\":\"$4000b\"}\n"),
    TEMPLATE("json-tokens", "{\"session\":\"$9k\",\"token\":\"eyJhbGciOiJIUzI1NiJ9.$60b.$43b\"}"),
    TEMPLATE("heartbeats", "{\"op\":\"$(ping|ping|ping|ping|ping|ping|ping|ping|pong)\"}\n"),
    TEMPLATE("xml", "<item id=\"$i\" lang=\"$(en|de|es)\">\n\t<name>$W $W</name>\n$(\t<note>$s"
                    "</note>\n|)\t<price currency=\"EUR\">$n.$2d</price>\n</item>\n"),
    TEMPLATE("source", "$(    $w = $w($w, $n);\n|    if ($w->$w $(==|!=|<) $(NULL|0|$w))\n        "
                       "return $(-1|$w);\n|    for (int i = 0; i < $w; i++)\n        $w[i] += $w;\n"
                       "|    /* $s */\n|}\n\nstatic $(int|void|size_t) $w_$w(struct $w *$w)\n{\n)"),
    TEMPLATE("sql", "INSERT INTO $(orders|items) VALUES ($i, '$10k', '$W', $n, $(NULL|'$t'));\n"),
    TEMPLATE("http-headers", "GET /$w/$w?id=$n HTTP/1.1\r\nHost: $(www|api|cdn).example.com\r\n"
                             "Accept: $(*/*|text/html)\r\nCookie: sid=$6k\r\nX-Request-Id: $16x"
                             "\r\n\r\n"),
    TEMPLATE("fixed-width", "$8d$(NEW       |CLOSED    |PENDING   )000000$4d                    "
                            "$(Y|N)                                   "),
    TEMPLATE("serial-numbers", "$i\n"),
    TEMPLATE("uuids", "$8x-$4x-4$3x-$(8|9|a|b)$3x-$12x\n"),
    TEMPLATE("recurring-hex-ids", "$10k\n"),
    TEMPLATE("checksums", "$64x  ./$w/$w.$(c|h|o)\n"),
    TEMPLATE("hex", "$64x"),
    TEMPLATE("hex-dump", "0x$2x, 0x$2x, 0x$2x, 0x$2x, 0x$2x, 0x$2x, 0x$2x, 0x$2x,\n"),
    TEMPLATE("digits", "$64d"),
    TEMPLATE("base64", "$64b"),
    TEMPLATE("base64-lines", "$76b\r\n"),
    TEMPLATE("dna", "$64g"),
    TEMPLATE("fasta", "$60g\n"),
    TEMPLATE("fastq", "@run7.$i length=100\n$100g\n+\n$100q\n"),
    {"sorted-words", make_sorted, 0, 0, "$w$w$0"},
    {"sorted-paths", make_sorted, 0, 0, "/usr/$(share|lib|include)/$w/$w/$w.$(h|so|txt)$0"},
    {"utf8-cyrillic", make_script, 0x430, 32, NULL},
    {"utf8-cjk", make_script, 0x4e00, 6000, NULL},
    {"utf16-prose", make_wide, 2, 0, "prose"},
    {"utf16-xml", make_wide, 2, 0, "xml"},
    {"utf32-source", make_wide, 4, 0, "source"},
};

const size_t text_kind_count = COUNT(text_kinds);
