// Virgule: slash commands for any application. This file is generated from the Rust source beside it.
//
// Strings are UTF-8 and end with a NUL. Each pointer is null, or is one that this library gave and that has not
// been freed. A null where an object is needed is an error, and the `_free` functions accept one.
// A host and a cancel handle may be used from many threads at once; a builder and a value from one at a time.
// A callback gets its `data`, which must stay valid until the host is freed. It runs on the thread of the call that
// it serves. A source and a listener of events may also run on a watcher's or an MCP server's thread.
// No panic leaves this library, and no exception or `longjmp` may leave a callback.

#pragma once

#include <stddef.h>
#include <stdint.h>

// A reply for the person; or a secret; or a string as a function's result.
#define VIRGULE_REPLY_TEXT 0

// A reply for the model.
#define VIRGULE_REPLY_PROMPT 1

// A reply that fails the call with `command-failed`.
#define VIRGULE_REPLY_ERROR 2

// A reply of any JSON: a function's result, or a source's commands.
#define VIRGULE_REPLY_JSON 3

// The call fails with `denied`. So it does for any answer but the next four.
#define VIRGULE_CONSENT_DENY 0

// This call may go ahead.
#define VIRGULE_CONSENT_ONCE 1

// This call may go ahead, and what was shown is remembered.
#define VIRGULE_CONSENT_ALWAYS 2

// Like `VIRGULE_CONSENT_ONCE`, with its shell confined. It is on offer if the request has `/confined`.
#define VIRGULE_CONSENT_CONFINED_ONCE 257

// Like `VIRGULE_CONSENT_ALWAYS`, with its shell confined.
#define VIRGULE_CONSENT_CONFINED_ALWAYS 258

// Describes a host.
typedef struct VirguleBuilder VirguleBuilder;

// Ends the calls that it was given to.
typedef struct VirguleCancel VirguleCancel;

// Loads, routes and runs commands for one workspace.
typedef struct VirguleHost VirguleHost;

// Where a callback puts its result.
typedef struct VirguleReply VirguleReply;

// A result, with the keys of the command line's `--json`. A failure has `/error/code` and `/error/message`.
typedef struct VirguleValue VirguleValue;

// A built-in. `call` has `/command`, `/raw`, `/caller` and `/arguments/NAME`. It and `reply` live until the callback returns.
typedef void (*VirguleBuiltin)(void *data, const VirguleValue *call, VirguleReply *reply);

// Answers a question through `reply`. Both live until the callback returns.
typedef void (*VirguleAnswer)(void *data, const VirguleValue *question, VirguleReply *reply);

// Asks a person, and gives a `VIRGULE_CONSENT_` value. `request` has `/name`, `/origin`, `/command`, and
// `/capabilities/N/text` in plain words that are safe for a terminal. It lives until the callback returns.
typedef uint32_t (*VirguleAsk)(void *data, const VirguleValue *request);

// Hears of something. `news` lives until the callback returns.
typedef void (*VirguleListener)(void *data, const VirguleValue *news);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Starts to describe a host. Every setting has a default.
VirguleBuilder *virgule_builder_new(void);

// Changes a setting. `virgule_host_new` reports any mistake.
//
// - `app`, `workspace`, `current-dir`, `home-dir`, `state-dir`, `managed-dir`: a name or a path
// - `plugin-dir`, `allow`, `ask`, `deny`: a path or a rule; these add to what is there
// - `shell`, `installed-plugins`, `approve-declared`, `pass-unknown`: `true` or `false`
// - the name of any limit: a value with its unit, as `5s` is for `call-time`
void virgule_builder_set(VirguleBuilder *builder, const char *key, const char *value);

// Adds an object of settings, such as `{"mcp": true, "confine_read_only": true}`, and frees it.
//
// `docs/reference/methods.md` has them all. Lists and objects add to earlier ones. They apply after those of `virgule_builder_set`.
void virgule_builder_configure(VirguleBuilder *builder,
                               VirguleValue *settings);

// Adds a built-in command. `usage` gives its name and arguments, as in `/ps [kill|logs] <id:int>`.
void virgule_builder_builtin(VirguleBuilder *builder,
                             const char *usage,
                             const char *description,
                             VirguleBuiltin run,
                             void *data);

// Adds a source of commands, such as a database. They are named `/name:command`.
//
// `list` replies with JSON: `[{"usage": "/find <word>", "description": "…"}, {"usage": "hello", "markdown": "…"}]`. It is
// called when they are first needed and at each reload, and must not use this host. `run` runs those that have no
// Markdown, and may be null if all have.
void virgule_builder_source(VirguleBuilder *builder,
                            const char *name,
                            VirguleAnswer list,
                            VirguleBuiltin run,
                            void *data);

// Offers modules a function. Its question has `/command`, `/caller`, and a plugin's JSON in `/input`.
void virgule_builder_function(VirguleBuilder *builder, const char *name, VirguleAnswer function, void *data);

// Takes secrets from `store`, and not from the environment. Its question has `/name`, `/origin` and `/command`.
// With no reply, the secret is not set.
void virgule_builder_secrets(VirguleBuilder *builder, VirguleAnswer store, void *data);

// Sets how to ask a person for consent. Without it, a call that needs some fails with `needs-consent`.
void virgule_builder_on_consent(VirguleBuilder *builder, VirguleAsk ask, void *data);

// Sets who reviews a `virgule_call` that has `"review": true`: changes to files, a grant, an install or a sync.
//
// Its request has `/method`, and what would change in `/subject`. "Once" and "always" both mean yes.
void virgule_builder_on_review(VirguleBuilder *builder, VirguleAsk ask, void *data);

// Sets who hears of logs, progress, compiles, fetches and reloads. `/kind` says which.
void virgule_builder_on_event(VirguleBuilder *builder, VirguleListener listener, void *data);

// Sets who gets the record of each call, with what it read, wrote, ran and was denied.
void virgule_builder_on_audit(VirguleBuilder *builder, VirguleListener auditor, void *data);

// Frees a builder that was not given to `virgule_host_new`.
void virgule_builder_free(VirguleBuilder *builder);

// Sets a callback's result, copying `text`. `kind` is a `VIRGULE_REPLY_` value. With no reply, the result is empty.
void virgule_reply(VirguleReply *reply, uint32_t kind, const char *text);

// Makes a host, and frees `builder` in any case.
//
// On failure it gives null, and a value to free in `*error` unless `error` is null. On success `*error` is null.
VirguleHost *virgule_host_new(VirguleBuilder *builder, VirguleValue **error);

// Frees a host that no call is using. That stops its watching, and ends its MCP servers.
void virgule_host_free(VirguleHost *host);

// Calls any method of `docs/reference/methods.md`, such as `install`, `exec` or `watch`, and waits for its end.
//
// It frees `params`. That and `cancel` may be null.
VirguleValue *virgule_call(const VirguleHost *host,
                           const char *method,
                           VirguleValue *params,
                           const VirguleCancel *cancel);

// Runs a line that a person typed, and waits for its end. `cancel` may be null.
//
// The result has `/kind`, which is `text`, `prompt` or `passthrough`, and `/text`. Like each result, it is never null,
// and is to be freed.
VirguleValue *virgule_run(const VirguleHost *host, const char *line, const VirguleCancel *cancel);

// Runs a model's call, from the JSON `input` that it gave the tool of `virgule_model_tool`. `cancel` may be null.
VirguleValue *virgule_run_tool(const VirguleHost *host, const char *input, const VirguleCancel *cancel);

// Lists the commands: `/commands/N/name`, `/description`, `/argument_hint` and more.
VirguleValue *virgule_list(const VirguleHost *host);

// Completes the word at the byte `cursor` of `line`, best first: `/completions/N/replacement`, `/label` and more.
// A cursor past the end is at the end.
VirguleValue *virgule_complete(const VirguleHost *host, const char *line, size_t cursor);

// The tool to offer a model: `/name`, `/description` and `/input_schema`.
VirguleValue *virgule_model_tool(const VirguleHost *host);

// Reads commands and settings again: `/added`, `/changed`, `/removed` and `/diagnostics`.
VirguleValue *virgule_reload(const VirguleHost *host);

// Makes a handle that is not cancelled.
VirguleCancel *virgule_cancel_new(void);

// Makes the calls that have this handle fail with `cancelled`, now or when they start. A signal handler may call this.
void virgule_cancel(const VirguleCancel *cancel);

// Frees a handle that no call is using.
void virgule_cancel_free(VirguleCancel *cancel);

// Makes a value from JSON, such as `{"project": true}`. Whatever takes the value reports a mistake.
//
// Give a user's text by `virgule_value_set`, so that it cannot become JSON.
VirguleValue *virgule_value_new(const char *json);

// Puts a copy of `string` at a JSON pointer such as `/source`. A pointer that ends with `/-` adds to a list.
//
// The object or list must be there already. Text that was read from `value` before is no longer valid.
void virgule_value_set(VirguleValue *value, const char *pointer, const char *string);

// Like `virgule_value_set`, for any JSON, such as `true` or `[]`.
void virgule_value_set_json(VirguleValue *value, const char *pointer, const char *json);

// The text at a JSON pointer such as `/text` or `/commands/0/name`, or null if nothing or `null` is there.
//
// What is no string is given as JSON, so the pointer `""` gives the whole value. A NUL in a string becomes U+FFFD.
// The text lives as long as `value`. It may hold a plugin's control characters.
const char *virgule_value_text(const VirguleValue *value, const char *pointer);

// The length of the list at a JSON pointer such as `/commands`, or 0 if no list is there.
size_t virgule_value_length(const VirguleValue *value, const char *pointer);

// Frees a value, and all text that was read from it.
void virgule_value_free(VirguleValue *value);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus
