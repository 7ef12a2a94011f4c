//! Calling and completing a server's prompt.

use serde_json::{Map, Value as Json, json};

use crate::{
    AccessKind, Argument, Caller, Command, Error, ErrorCode, Limit, Message, Result,
    base::{context::CallContext, text::Words},
    call::callers::confirmation,
    catalog,
    discover::Action,
    format::{Rule, Value},
    mcp::{PREFIX, ServerHandle},
    route::{self, Bound},
    snapshot::Snapshot,
};

impl Snapshot {
    /// Starts the server, after its rules and its consent, since only it knows its prompts.
    pub(crate) fn resolve_prompt(
        &self,
        name: &str,
        words: &Words,
        caller: Caller,
        context: &CallContext,
    ) -> Result<Command> {
        let name = &name.to_lowercase();
        let link = self.link_for(name).ok_or_else(|| catalog::unknown(name, [].iter()))?;
        self.start_for(link, name, words, caller, context)?;
        let commands = link.commands().unwrap_or_default();
        let known = commands.iter().filter(|command| caller != Caller::Model || self.is_for_models(command));
        commands.iter().find(|command| command.name() == name).cloned().ok_or_else(|| catalog::unknown(name, known))
    }

    /// Holds a call of `name` to the rules, asks for any consent, and waits until the server has listed its prompts.
    pub(crate) fn start_for(
        &self,
        link: &ServerHandle,
        name: &str,
        words: &Words,
        caller: Caller,
        context: &CallContext,
    ) -> Result<()> {
        let call: Vec<_> = [name].into_iter().chain(words.all().iter().map(String::as_str)).collect();
        let covering = |rules| {
            let of_model = || <[Rule]>::iter(rules).find(|rule| caller == Caller::Model && rule.covers_call(&call));
            self.rule_on_prompt(rules, name).or_else(of_model)
        };
        if let Some(rule) = covering(&self.rules.deny) {
            return Err(Error::new(ErrorCode::Denied, format!("the rule `{rule}` forbids `/{name}`")));
        }
        self.consents.require(&self.consent_for_server(link)?, Some(caller))?;
        let to_confirm = covering(&self.rules.ask).map(|_| confirmation(name, words));
        self.consents.confirm(&link.server.source, name, Vec::from_iter(to_confirm), caller)?;
        self.folders.make_data_of(&link.server.source)?;
        link.ready(context)
    }

    /// `name` is a prompt's, or `mcp__server`. A rule holds by either of the server's names, so no newcomer can lift it.
    pub(crate) fn rule_on_prompt<'a>(&self, rules: &'a [Rule], name: &str) -> Option<&'a Rule> {
        let server = &self.link_at(name)?.server;
        let other = server
            .other_name
            .as_ref()
            .map(|other| format!("{PREFIX}{other}{}", &name[PREFIX.len() + server.name.len()..]));
        rules.iter().find(|rule| [name].into_iter().chain(other.as_deref()).any(|name| rule.covers_server_item(name)))
    }

    pub(crate) fn get_prompt(&self, command: &Command, bound: &Bound, context: &CallContext) -> Result<Vec<Message>> {
        let (link, prompt) = self.prompt_of(command).ok_or_else(|| catalog::unknown(command.name(), [].iter()))?;
        let text = |value: &Value| if let Value::Text(text) = value { Some(Json::from(text.as_str())) } else { None };
        let given = command
            .arguments()
            .iter()
            .zip(bound)
            .filter_map(|(argument, binding)| Some((argument.name.clone(), text(binding.values.first()?)?)));
        context.record(AccessKind::Server, || &*link.server.name);
        link.get(prompt, given.collect::<Map<_, _>>().into(), context)
    }

    /// The argument that `word` is a value of, or else the next one, with the server's suggestions for it.
    ///
    /// This raises no question, and gives nothing if the server is slow.
    pub(crate) fn ask_server(
        &self,
        command: &Command,
        before: &[String],
        named: Option<&Argument>,
        typed: &str,
    ) -> Option<Vec<String>> {
        let (link, prompt) = self.prompt_of(command)?;
        let (given, next) = route::given_so_far(command.arguments(), before);
        let is_running = link.state() == crate::McpState::Running;
        (self.rule_on_prompt(&self.rules.ask, command.name()).is_none() && (is_running || self.may_start(link)))
            .then_some(())?;
        let params = json!({
            "ref": {"type": "ref/prompt", "name": prompt},
            "argument": {"name": named.or(next)?.name(), "value": typed},
            "context": {"arguments": given.into_iter().collect::<Json>()},
        });
        let context = self.context(command.name(), <_>::default()).timed(Limit::CompletionTime);
        let result = link.request("completion/complete", params, &context).ok()?;
        Some(
            result["completion"]["values"]
                .as_array()?
                .iter()
                .filter_map(|value| Some(value.as_str()?.to_owned()))
                .collect(),
        )
    }

    pub(crate) fn prompt_of<'a>(&'a self, command: &'a Command) -> Option<(&'a ServerHandle, &'a str)> {
        let Action::Mcp { server, prompt } = &command.definition().action else { return None };
        Some((self.servers().links.iter().find(|link| link.server.name == *server)?, prompt))
    }
}
