// The C side of `scenarios.toml`. `drivers.py` has the protocol, and says what the application is.

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "virgule.h"

// Only the main thread's callbacks read these.
static VirguleValue *step;
static VirguleCancel *cancel;

static int is(const VirguleValue *value, const char *pointer, const char *wanted) {
    const char *found = virgule_value_text(value, pointer);
    return found && strcmp(found, wanted) == 0;
}

static void print_heard(const char *name, const VirguleValue *input, const char *pointer) {
    printf("{\"heard\": \"%s\", \"input\": %s}\n", name, virgule_value_text(input, pointer));
}

static void echo(void *data, const VirguleValue *call, VirguleReply *reply) {
    (void)data;
    uint32_t kind = is(call, "/arguments/ask", "true") ? VIRGULE_REPLY_PROMPT : VIRGULE_REPLY_TEXT;
    virgule_reply(reply, kind, virgule_value_text(call, "/arguments/word"));
}

static void fail(void *data, const VirguleValue *call, VirguleReply *reply) {
    (void)data, (void)call;
    virgule_reply(reply, VIRGULE_REPLY_ERROR, "it broke");
}

static void list_source(void *data, const VirguleValue *question, VirguleReply *reply) {
    (void)data, (void)question;
    virgule_reply(reply, VIRGULE_REPLY_JSON,
                  "[{\"usage\": \"hello\", \"markdown\": \"Greet $ARGUMENTS\"},"
                  " {\"usage\": \"/whoami\", \"description\": \"Names the caller\"}]");
}

static void whoami(void *data, const VirguleValue *call, VirguleReply *reply) {
    (void)data;
    virgule_reply(reply, VIRGULE_REPLY_TEXT, virgule_value_text(call, "/caller"));
}

static void add(void *data, const VirguleValue *question, VirguleReply *reply) {
    (void)data;
    long first = strtol(virgule_value_text(question, "/input/0"), NULL, 10);
    long second = strtol(virgule_value_text(question, "/input/1"), NULL, 10);
    char sum[24];
    (void)snprintf(sum, sizeof sum, "%ld", first + second);
    virgule_reply(reply, VIRGULE_REPLY_JSON, sum);
}

static void secret(void *data, const VirguleValue *question, VirguleReply *reply) {
    (void)data;
    print_heard("secret", question, "");
    if (is(question, "/name", "TOKEN")) {
        virgule_reply(reply, VIRGULE_REPLY_TEXT, "s3cret");
    }
}

static uint32_t consent(void *data, const VirguleValue *request) {
    (void)data;
    print_heard("consent", request, "");
    return is(step, "/consent", "once")              ? VIRGULE_CONSENT_ONCE
           : is(step, "/consent", "always")          ? VIRGULE_CONSENT_ALWAYS
           : is(step, "/consent", "confined-once")   ? VIRGULE_CONSENT_CONFINED_ONCE
           : is(step, "/consent", "confined-always") ? VIRGULE_CONSENT_CONFINED_ALWAYS
                                                     : VIRGULE_CONSENT_DENY;
}

static uint32_t review(void *data, const VirguleValue *request) {
    (void)data;
    print_heard("review", request, "/subject");
    return is(step, "/review", "true")       ? VIRGULE_CONSENT_ONCE
           : is(step, "/review", "confined") ? VIRGULE_CONSENT_CONFINED_ONCE
                                             : VIRGULE_CONSENT_DENY;
}

static void listen(void *name, const VirguleValue *news) {
    print_heard(name, news, "");
    if (is(news, "/kind", "progress") && is(step, "/cancel_at_progress", "true")) {
        virgule_cancel(cancel);
    }
}

static VirguleHost *open_host(VirguleValue *settings, VirguleValue **error) {
    VirguleBuilder *builder = virgule_builder_new();
    virgule_builder_configure(builder, settings);
    virgule_builder_builtin(builder, "/echo <word> [--ask]", "Echoes", echo, NULL);
    virgule_builder_builtin(builder, "/fail", "Fails", fail, NULL);
    virgule_builder_source(builder, "db", list_source, whoami, NULL);
    virgule_builder_function(builder, "add", add, NULL);
    virgule_builder_secrets(builder, secret, NULL);
    virgule_builder_on_consent(builder, consent, NULL);
    virgule_builder_on_review(builder, review, NULL);
    virgule_builder_on_event(builder, listen, "event");
    virgule_builder_on_audit(builder, listen, "audit");
    return virgule_host_new(builder, error);
}

int main(void) {
    (void)setvbuf(stdout, NULL, _IOLBF, 0);
    VirguleHost *host = NULL;
    char *line = NULL;
    size_t room = 0;
    while (getline(&line, &room, stdin) > 0) {
        step = virgule_value_new(line);
        cancel = virgule_cancel_new();
        VirguleValue *params = virgule_value_new(virgule_value_text(step, "/params"));
        VirguleValue *result = NULL;
        if (virgule_value_text(step, "/review")) {
            virgule_value_set_json(params, "/review", "true");
        }

        if (is(step, "/method", "open")) {
            host = open_host(params, &result);
        } else if (is(step, "/method", "close")) {
            virgule_value_free(params);
            virgule_host_free(host);
            host = NULL;
        } else {
            result = virgule_call(host, virgule_value_text(step, "/method"), params, cancel);
        }
        printf("{\"result\": %s}\n", result ? virgule_value_text(result, "") : "null");
        virgule_value_free(result);
        virgule_cancel_free(cancel);
        virgule_value_free(step);
    }
    free(line);
    virgule_host_free(host);
    return 0;
}
