// Uses the header's functions, rightly and wrongly. `tests/bindings/driver.c` uses the rest.
// It runs in a workspace that has the commands `/ask` and `/wait`.

#include <assert.h>
#include <pthread.h>
#include <string.h>
#include <unistd.h>

#include "virgule.h"

// Checks one part of a result, and frees it.
#define EXPECT(result, pointer, wanted) assert(has((result), (pointer), (wanted)))

static int has(VirguleValue *result, const char *pointer, const char *wanted) {
    const char *found = virgule_value_text(result, pointer);
    int fits = found && strstr(found, wanted);
    virgule_value_free(result);
    return fits;
}

// Replies with its text, as the kind that its first argument gives.
static void say(void *data, const VirguleValue *call, VirguleReply *reply) {
    ++*(int *)data;
    uint32_t kind = (uint32_t)(virgule_value_text(call, "/arguments/kind")[0] - '0');
    virgule_reply(reply, kind, virgule_value_text(call, "/arguments/text"));
}

static uint32_t answer(void *data, const VirguleValue *request) {
    assert(strcmp(virgule_value_text(request, "/capabilities/0/kind"), "shell") == 0);
    return *(uint32_t *)data;
}

static void *cancel_once_started(void *cancel) {
    while (access("started", F_OK) != 0) {
        usleep(1000);
    }
    virgule_cancel(cancel);
    return NULL;
}

static void mistakes_are_errors(void) {
    const char *settings[][3] = {
        {"workspase", ".", "did you mean `workspace`?"}, {"call-time", "5", "write it like `30s`"},
        {"shell", "maybe", "`true` or `false`"},         {"plugin-dir", "/no/such/folder", "/no/such/folder"},
        {"app", NULL, "`value` is null"},                {"app", "\xff", "not UTF-8"},
    };
    for (size_t i = 0; i < sizeof settings / sizeof *settings; i++) {
        VirguleBuilder *builder = virgule_builder_new();
        virgule_builder_set(builder, settings[i][0], settings[i][1]);
        virgule_builder_set(builder, "app", "fine");
        VirguleValue *error;
        VirguleHost *host = virgule_host_new(builder, &error);
        assert(!host);
        EXPECT(error, "/error/message", settings[i][2]);
    }
    VirguleHost *host = virgule_host_new(NULL, NULL);
    assert(!host && !virgule_value_text(NULL, "/text") && virgule_value_length(NULL, NULL) == 0);
    EXPECT(virgule_run(NULL, "/help", NULL), "/error/message", "`host` is null");
    virgule_builder_free(virgule_builder_new());
    virgule_host_free(NULL);
}

static void later_settings_erase_no_rule(void) {
    VirguleBuilder *builder = virgule_builder_new();
    virgule_builder_configure(builder, virgule_value_new("{\"deny\": [\"Bash(printf:*)\"], \"approve_declared\": true}"));
    virgule_builder_configure(builder, virgule_value_new("{\"deny\": null}"));
    virgule_builder_configure(builder, virgule_value_new("{\"deny\": [\"Bash(rm:*)\"]}"));
    VirguleHost *host = virgule_host_new(builder, NULL);
    EXPECT(virgule_run(host, "/ask", NULL), "/error/code", "denied");
    virgule_host_free(host);
}

int main(void) {
    mistakes_are_errors();
    later_settings_erase_no_rule();

    int calls = 0;
    uint32_t consent = VIRGULE_CONSENT_DENY;
    VirguleBuilder *builder = virgule_builder_new();
    virgule_builder_builtin(builder, "/say <kind:int> [text]", "Says it", say, &calls);
    virgule_builder_on_consent(builder, answer, &consent);
    VirguleValue *error;
    VirguleHost *host = virgule_host_new(builder, &error);
    assert(host && !error);

    VirguleValue *list = virgule_list(host);
    const char *first = virgule_value_text(list, "/commands/0/name");
    assert(virgule_value_length(list, "/commands") == 4 && virgule_value_text(list, "")[0] == '{');
    assert(!virgule_value_text(list, "/commands/0/model") && strcmp(first, "ask") == 0);
    virgule_value_free(list);
    EXPECT(virgule_complete(host, "/sy later", 3), "/completions/0/replacement", "/say later");
    EXPECT(virgule_complete(host, "/wa", SIZE_MAX), "/completions/0/label", "/wait");

    EXPECT(virgule_run(host, "/say 0 caf\xc3\xa9 au lait", NULL), "/text", "caf\xc3\xa9 au lait");
    EXPECT(virgule_run(host, "/say 1 a", NULL), "/kind", "prompt");
    EXPECT(virgule_run(host, "/say 2 no", NULL), "/error/code", "command-failed");
    EXPECT(virgule_run(host, "/say 9 a", NULL), "/error/message", "no kind of reply");
    EXPECT(virgule_run(host, "/say 0", NULL), "/error/message", "`text` is null");
    EXPECT(virgule_run(host, "/say x", NULL), "/error/code", "invalid-arguments");
    assert(calls == 5);
    EXPECT(virgule_run(host, "hello", NULL), "/kind", "passthrough");

    const char *tool_input = "{\"command\": \"/ask\"}";
    EXPECT(virgule_model_tool(host), "/description", "/ask: Asks");
    EXPECT(virgule_run(host, "/ask", NULL), "/error/code", "denied");
    consent = VIRGULE_CONSENT_ONCE;
    EXPECT(virgule_run(host, "/ask", NULL), "/text", "a\xef\xbf\xbdz");
    EXPECT(virgule_run_tool(host, tool_input, NULL), "/error/code", "needs-consent");
    consent = VIRGULE_CONSENT_ALWAYS;
    EXPECT(virgule_run(host, "/ask", NULL), "/kind", "prompt");
    EXPECT(virgule_run_tool(host, tool_input, NULL), "/kind", "prompt");
    EXPECT(virgule_run_tool(host, "{", NULL), "/error/message", "not JSON");

    VirguleCancel *cancel = virgule_cancel_new();
    pthread_t thread;
    int failed = pthread_create(&thread, NULL, cancel_once_started, cancel);
    assert(!failed);
    EXPECT(virgule_run(host, "/wait", cancel), "/error/code", "cancelled");
    pthread_join(thread, NULL);
    EXPECT(virgule_call(host, "grant", virgule_value_new("{\"name\": \"project\"}"), cancel), "/error/code", "cancelled");
    virgule_cancel_free(cancel);

    VirguleValue *params = virgule_value_new("{}");
    virgule_value_set_json(params, "/words", "[\"say\", \"0\"]");
    virgule_value_set(params, "/words/-", "a \"b\" \\");
    EXPECT(virgule_call(host, "run", params, NULL), "/text", "a \"b\" \\");
    params = virgule_value_new("{}");
    virgule_value_set(params, "/no/place", "a");
    EXPECT(virgule_call(host, "list", params, NULL), "/error/message", "no place `/no/place`");
    EXPECT(virgule_call(host, "list", virgule_value_new("{"), NULL), "/error/message", "not JSON");
    EXPECT(virgule_call(host, "plugin", NULL, NULL), "/error/message", "did you mean `plugins`?");

    unlink(".claude/commands/wait.md");
    EXPECT(virgule_reload(host), "/removed/0", "wait");
    virgule_host_free(host);
    return 0;
}
