//! Answering a client's requests.

use std::sync::Arc;

use rmcp::{
    ErrorData, RoleServer, ServerHandler,
    model::{
        CallToolRequestParams, CallToolResponse, CallToolResult, CompleteRequestParams, CompleteResult, CustomRequest,
        CustomResult, GetPromptRequestParams, GetPromptResponse, GetPromptResult, Implementation,
        InitializeRequestParams, InitializeResult, ListPromptsResult, ListToolsResult, PaginatedRequestParams,
        ProgressNotificationParam, Reference, ServerCapabilities, ServerConfig, SubscriptionFilter,
    },
    service::{NotificationContext, RequestContext, SubscriptionContext},
};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tokio::sync::mpsc;
use virgule::{Command, ErrorCode, Event, Host, Outcome, Request};

use super::{Calls, Server, arguments, offer, words::Filling};

/// Progress that a client is too slow to take is dropped.
const PENDING_PROGRESS: usize = 64;

type Answer<T> = Result<T, ErrorData>;
type Context = RequestContext<RoleServer>;

pub(super) struct Handler {
    pub server: Server,
    pub calls: Calls,
    /// It serves one client from start to end, and so can send that notices unasked.
    pub is_lasting: bool,
}

impl Handler {
    /// Listing reads files, and calls the application's predicates.
    async fn with_host<T: Send + 'static>(&self, work: impl FnOnce(&Host) -> T + Send + 'static) -> Answer<T> {
        let host = self.server.host.clone();
        tokio::task::spawn_blocking(move || work(&host))
            .await
            .map_err(|cause| ErrorData::internal_error(cause.to_string(), None))
    }

    fn filling_of(&self, context: &Context) -> Filling {
        if self.server.has_spare_arguments { Filling::of(context.client_info()) } else { Filling::ByName }
    }

    async fn find(&self, among: fn(&Host) -> Vec<Command>, what: &str, name: &str) -> Answer<Command> {
        let found = self.with_host(among).await?.into_iter().find(|command| offer::name_of(command) == name);
        found.ok_or_else(|| ErrorData::invalid_params(format!("there is no {what} `{name}`"), None))
    }

    /// Passes its progress on. Cancellation drops the call, which ends it.
    async fn run(&self, request: virgule::Result<Request>, context: &Context) -> Answer<virgule::Result<Outcome>> {
        let turn = Arc::clone(&self.calls.turns).try_acquire_owned();
        let turn = turn.map_err(|_| ErrorData::internal_error("too many calls are running; try again soon", None))?;
        let (token, (sender, mut steps)) = (context.meta.get_progress_token(), mpsc::channel(PENDING_PROGRESS));
        // The listener lives until the call has really ended, and the turn with it.
        let listen = move |event: Event<'_>| {
            let _turn = &turn;
            if let (Event::Progress { done, total, message, .. }, Some(token)) = (event, &token) {
                let mut step = ProgressNotificationParam::new(token.clone(), done as f64);
                (step.total, step.message) = (total.map(|total| total as f64), Some(message.to_owned()));
                drop(sender.try_send(step));
            }
        };
        let call =
            async { self.server.host.run_async(request?.on_event(listen).cancel_with(&self.calls.cancel)).await };
        let (mut call, mut reached) = (std::pin::pin!(call), -1.0);
        // The protocol wants each figure above the last.
        let mut report = async |step: ProgressNotificationParam| {
            if step.progress > reached {
                reached = step.progress;
                drop(context.peer.notify_progress(step).await);
            }
        };
        loop {
            tokio::select! {
                biased;
                () = context.ct.cancelled() => return Err(ErrorData::internal_error("cancelled", None)),
                Some(step) = steps.recv() => report(step).await,
                result = &mut call => {
                    while let Ok(step) = steps.try_recv() {
                        report(step).await;
                    }
                    return Ok(result);
                }
            }
        }
    }
}

fn shaped<T: DeserializeOwned>(mut value: Value) -> Answer<T> {
    value["resultType"] = "complete".into();
    serde_json::from_value(value).map_err(|cause| ErrorData::internal_error(cause.to_string(), None))
}

impl ServerHandler for Handler {
    fn get_info(&self) -> ServerConfig {
        let offers = ServerCapabilities::builder().enable_completions().enable_prompts().enable_prompts_list_changed();
        ServerConfig::new(offers.enable_tools().enable_tool_list_changed().build())
            .with_server_info(Implementation::new("virgule", env!("CARGO_PKG_VERSION")))
    }

    async fn initialize(&self, request: InitializeRequestParams, context: Context) -> Answer<InitializeResult> {
        context.peer.set_peer_info(request.clone());
        let mut result = self.negotiate_initialize(&request)?;
        // With no session, these versions of the protocol have no way to send a notice.
        result.capabilities.prompts.iter_mut().for_each(|prompts| prompts.list_changed = Some(self.is_lasting));
        result.capabilities.tools.iter_mut().for_each(|tools| tools.list_changed = Some(self.is_lasting));
        Ok(result)
    }

    async fn on_initialized(&self, context: NotificationContext<RoleServer>) {
        let mut reloads = self.server.reloads.clone();
        reloads.mark_unchanged();
        let tell = async move {
            while reloads.changed().await.is_ok() && context.peer.notify_prompt_list_changed().await.is_ok() {
                drop(context.peer.notify_tool_list_changed().await);
            }
        };
        drop(self.is_lasting.then(|| tokio::spawn(tell)));
    }

    fn accepted_subscription_filter(&self, _: &SubscriptionFilter) -> Option<SubscriptionFilter> {
        Some(SubscriptionFilter::builder().prompts_list_changed().tools_list_changed().build())
    }

    async fn listen(&self, context: SubscriptionContext) -> Answer<()> {
        let mut reloads = self.server.reloads.clone();
        reloads.mark_unchanged();
        loop {
            tokio::select! {
                // The sink refuses what the client has not asked for.
                Ok(()) = reloads.changed() => drop((context.sink().notify_prompt_list_changed().await, context.sink().notify_tool_list_changed().await)),
                () = context.cancelled() => return Ok(()),
            }
        }
    }

    async fn list_prompts(&self, _: Option<PaginatedRequestParams>, context: Context) -> Answer<ListPromptsResult> {
        let filling = self.filling_of(&context);
        shaped(self.with_host(move |host| offer::prompts(host, filling)).await?)
    }

    async fn list_tools(&self, _: Option<PaginatedRequestParams>, _: Context) -> Answer<ListToolsResult> {
        shaped(self.with_host(offer::tools).await?)
    }

    async fn get_prompt(&self, request: GetPromptRequestParams, context: Context) -> Answer<GetPromptResponse> {
        let command = self.find(offer::prompt_commands, "prompt", &request.name).await?;
        let call = self.filling_of(&context).request(&command, request.arguments.unwrap_or_default());
        let result = self.run(call.map(Request::from_remote), &context).await?;
        let outcome = result.map_err(|error| {
            let (message, data) = (error.message().to_owned(), Some(json!({"code": error.code().as_str()})));
            if error.code() == ErrorCode::InvalidArguments {
                ErrorData::invalid_params(message, data)
            } else {
                ErrorData::internal_error(message, data)
            }
        })?;
        let messages = offer::contents(&self.server.host, &outcome)
            .into_iter()
            .map(|content| json!({"role": "user", "content": content}));
        shaped::<GetPromptResult>(
            json!({"description": command.description(), "messages": messages.collect::<Value>()}),
        )
        .map(Into::into)
    }

    async fn call_tool(&self, request: CallToolRequestParams, context: Context) -> Answer<CallToolResponse> {
        let given = request.arguments.unwrap_or_default();
        let call = match &*request.name {
            offer::ANY_COMMAND => Request::from_tool_input(&given.into()),
            name => arguments::request(&self.find(offer::tool_commands, "tool", name).await?, given)
                .map(Request::from_model),
        };
        shaped::<CallToolResult>(offer::tool_result(&self.server.host, &self.run(call, &context).await?))
            .map(Into::into)
    }

    /// A known method comes here too, if its parameters have the wrong shape.
    async fn on_custom_request(&self, CustomRequest { method, .. }: CustomRequest, _: Context) -> Answer<CustomResult> {
        Err(match &*method {
            "prompts/get" | "tools/call" | "completion/complete" => {
                ErrorData::invalid_params(format!("the parameters do not fit `{method}`"), None)
            }
            _ => {
                ErrorData::new(rmcp::model::ErrorCode::METHOD_NOT_FOUND, format!("there is no method `{method}`"), None)
            }
        })
    }

    /// Only choices are offered. The names of files are for the person at this machine.
    async fn complete(&self, request: CompleteRequestParams, _: Context) -> Answer<CompleteResult> {
        let Reference::Prompt(prompt) = request.r#ref else { return Ok(CompleteResult::default()) };
        let command = self.find(offer::prompt_commands, "prompt", &prompt.name).await?;
        let meant = command
            .arguments()
            .iter()
            .enumerate()
            .filter(|&(at, argument)| arguments::key_of(argument, at) == request.argument.name);
        let values: Vec<_> = meant
            .flat_map(|(_, argument)| argument.choices())
            .filter(|choice| choice.starts_with(&request.argument.value))
            .collect();
        shaped(
            json!({"completion": {"values": values[..values.len().min(100)], "total": values.len(), "hasMore": values.len() > 100}}),
        )
    }
}
