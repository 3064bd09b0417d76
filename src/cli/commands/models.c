/* Models and their options, spelt out from the library's registry. */
#include "models.h"

#include "../support/report.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static uint64_t word_count(const ctxz_key_info *key)
{
    uint64_t count = 0;
    while (key->words != NULL && key->words[count] != NULL)
        count++;
    return count;
}

static figure spell_value(const ctxz_key_info *key, uint64_t value)
{
    figure result;
    if (key->words != NULL && value < word_count(key))
        snprintf(result.text, sizeof result.text, "%s", key->words[value]);
    else if (key->is_size)
        result = exact_size(value);
    else
        snprintf(result.text, sizeof result.text, "%" PRIu64, value);
    return result;
}

spec spell_options(const ctxz_options *options)
{
    const ctxz_model_info *model = ctxz_model_at(0);
    for (size_t i = 1; strcmp(model->name, ctxz_options_model(options)) != 0; i++)
        model = ctxz_model_at(i);

    spec result;
    snprintf(result.text, sizeof result.text, "%s", model->name);
    for (size_t i = 0; i < model->key_count; i++) {
        const ctxz_key_info *key = &model->keys[i];
        const size_t length = strlen(result.text);
        uint64_t value;
        if (ctxz_options_is_set(options, key->name) &&
            ctxz_options_get(options, key->name, &value) == CTXZ_OK)
            snprintf(result.text + length, sizeof result.text - length, "%c%s=%s",
                     length == strlen(model->name) ? ':' : ',', key->name,
                     spell_value(key, value).text);
    }
    return result;
}

/* As in "order=5 (unbounded|1..8)". */
static void print_key(const ctxz_key_info *key)
{
    uint64_t value = key->min;
    printf("%s=%s (", key->name, spell_value(key, key->default_value).text);
    for (; value < word_count(key) && value <= key->max; value++)
        printf("%s%s", spell_value(key, value).text, value < key->max ? "|" : "");
    if (value <= key->max)
        printf("%s..%s", spell_value(key, value).text, spell_value(key, key->max).text);
    putchar(')');
}

void list_models(bool verbose)
{
    const ctxz_model_info *model;
    for (size_t i = 0; (model = ctxz_model_at(i)) != NULL; i++) {
        ctxz_options options = CTXZ_OPTIONS_INIT;
        ctxz_options_parse(&options, model->name, NULL, 0);
        printf("%-10s %6s  %s", model->name, rounded_size(ctxz_encode_memory(&options)).text,
               model->summary);
        for (size_t k = 0; k < model->key_count; k++) {
            printf("%s%*s", verbose ? "\n" : k == 0 ? ";" : ",", verbose ? 21 : 1, "");
            print_key(&model->keys[k]);
            if (verbose)
                printf(": %s", model->keys[k].summary);
        }
        putchar('\n');
    }
}
