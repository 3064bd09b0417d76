/* ctxz: filters standard input to standard output. */
#include <ctxz.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

static int fail(const char *cause)
{
    fprintf(stderr, "ctxz: %s\n", cause);
    return 1;
}

static int filter(ctxz_stream *s)
{
    static uint8_t in[65536], out[65536];
    ctxz_status status = CTXZ_OK;
    for (;;) {
        if (s->avail_in == 0) {
            s->next_in = in;
            s->avail_in = fread(in, 1, sizeof in, stdin);
        }
        if (ferror(stdin))
            return fail("cannot read");
        if (status == CTXZ_STREAM_END && (s->avail_in == 0 || ctxz_reset(s) != CTXZ_OK))
            return fflush(stdout) == 0 ? 0 : fail("cannot write");
        s->next_out = out;
        s->avail_out = sizeof out;
        status = s->avail_in == 0 ? ctxz_finish(s) : ctxz_process(s, CTXZ_RUN);
        if (fwrite(out, 1, sizeof out - s->avail_out, stdout) != sizeof out - s->avail_out)
            return fail("cannot write");
        if (status != CTXZ_OK && status != CTXZ_STREAM_END)
            return fail(s->msg != NULL ? s->msg : ctxz_status_string(status));
    }
}

int main(int argc, char **argv)
{
    ctxz_options options = CTXZ_OPTIONS_INIT;
    bool decode = false;
    char why[200];
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "--list-models") == 0) {
            for (size_t m = 0; ctxz_model_at(m) != NULL; m++)
                printf("%-11s %s\n", ctxz_model_at(m)->name, ctxz_model_at(m)->summary);
            return 0;
        }
        if (strcmp(argv[i], "-m") == 0 && i + 1 < argc) {
            if (ctxz_options_parse(&options, argv[++i], why, sizeof why) != CTXZ_OK)
                return fail(why);
        } else if (strcmp(argv[i], "-d") == 0 || strcmp(argv[i], "-dc") == 0) {
            decode = true;
        } else if (strcmp(argv[i], "-c") != 0) {
            return fail("usage: ctxz [-c] [-d] [-m SPEC] [--list-models]");
        }
    }
    ctxz_stream s = CTXZ_STREAM_INIT;
    const ctxz_status status =
        decode ? ctxz_decode_init(&s, &options) : ctxz_encode_init(&s, &options);
    const int result = status == CTXZ_OK ? filter(&s) : fail(s.msg);
    ctxz_end(&s);
    return result;
}
