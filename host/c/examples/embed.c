// Runs each argument as a line: embed PLUGIN-FOLDER LINE...

#include <stdio.h>

#include "virgule.h"

static void thinking(void *data, const VirguleValue *call, VirguleReply *reply) {
    (void)data;
    virgule_reply(reply, VIRGULE_REPLY_TEXT, virgule_value_text(call, "/arguments/level"));
}

static uint32_t ask(void *data, const VirguleValue *request) {
    (void)data;
    char pointer[48];
    for (size_t i = 0; i < virgule_value_length(request, "/capabilities"); i++) {
        (void)snprintf(pointer, sizeof pointer, "/capabilities/%zu/text", i);
        printf("It asks to %s\n", virgule_value_text(request, pointer));
    }
    printf("Allow it? [y/N]\n");
    return getchar() == 'y' ? VIRGULE_CONSENT_ONCE : VIRGULE_CONSENT_DENY;
}

int main(int argc, char **argv) {
    VirguleBuilder *builder = virgule_builder_new();
    virgule_builder_set(builder, "app", "myapp");
    virgule_builder_set(builder, "plugin-dir", argc > 1 ? argv[1] : "plugins");
    virgule_builder_builtin(builder, "/thinking <level:low|medium|high>", "Sets how hard to think", thinking, NULL);
    virgule_builder_on_consent(builder, ask, NULL);

    VirguleValue *error;
    VirguleHost *host = virgule_host_new(builder, &error);
    if (!host) {
        (void)fprintf(stderr, "%s\n", virgule_value_text(error, "/error/message"));
        virgule_value_free(error);
        return 1;
    }
    for (int i = 2; i < argc; i++) {
        VirguleValue *result = virgule_run(host, argv[i], NULL);
        const char *failure = virgule_value_text(result, "/error/message");
        printf("%s\n", failure ? failure : virgule_value_text(result, "/text"));
        virgule_value_free(result);
    }
    virgule_host_free(host);
    return 0;
}
