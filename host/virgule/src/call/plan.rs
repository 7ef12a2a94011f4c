//! The first half of a call: checking all that it would do, and getting consent, before any of it is done.

use crate::{
    Caller, Capability, CapabilityKind, Command, Diagnostic, Error, ErrorCode, Limit, Result, authorize,
    base::{context::CallContext, text::Words},
    discover::{Action, Scope},
    expand::{Values, called_name},
    format::{Anchors, Rule, template::Span},
    route::{self, Bound},
    shell::{Judge, Script},
    snapshot::Snapshot,
};

/// A routed call.
pub(crate) struct Invocation {
    pub command: Command,
    pub words: Words,
    pub caller: Caller,
    /// How many spans lie between the caller and this call. With any, a template chose its words.
    pub depth: usize,
    pub context: CallContext,
}

impl Invocation {
    pub fn is_typed_by_a_person(&self) -> bool {
        self.caller == Caller::Person && self.depth == 0
    }
}

/// A call that may run.
pub(crate) struct Plan {
    pub call: Invocation,
    /// `None` if the words only ask for help.
    pub bound: Option<Bound>,
    pub variables: Vec<(String, String)>,
    /// One for each span of its template.
    pub steps: Vec<Step>,
}

pub(crate) enum Step {
    Shell(Script),
    Call(Box<Plan>),
    /// Shell spans are turned off.
    Skip,
}

/// What the commands of one plan need a person's word for.
#[derive(Default)]
struct Needs {
    commands: Vec<Command>,
    project_rules: Vec<Capability>,
    to_confirm: Vec<Capability>,
    spans: usize,
}

impl Snapshot {
    pub(crate) fn plan(&self, call: Invocation) -> Result<Plan> {
        let mut needs = Needs::default();
        let plan = self.plan_call(call, &mut needs)?;
        let consent = self.obtain(needs, &plan.call);
        plan.call.context.check().and(consent).map(|()| plan)
    }

    fn obtain(&self, needs: Needs, Invocation { command, caller, .. }: &Invocation) -> Result<()> {
        for command in &needs.commands {
            self.consents.require(&self.consent_for(command)?, Some(*caller))?;
        }
        if !needs.project_rules.is_empty()
            && let Some(project) = self.catalog.sources().find(|source| source.scope == Scope::Project)
        {
            self.consents.require(&self.consents.request(project, None, needs.project_rules)?, Some(*caller))?;
        }
        self.consents.confirm(&command.definition().source, command.name(), needs.to_confirm, *caller)
    }

    fn plan_call(&self, call: Invocation, needs: &mut Needs) -> Result<Plan> {
        call.context.check()?;
        self.check_caller(&call, &mut needs.to_confirm)?;
        let definition = call.command.definition();
        if let Action::Broken(error) = &definition.action {
            return Err(error.clone());
        }
        if route::asks_for_help(&definition.header.signature, &call.words) {
            return Ok(Plan { call, bound: None, variables: Vec::new(), steps: Vec::new() });
        }
        let may_need_consent = definition.template.is_some() || !authorize::declared_by(definition).is_empty();
        // A span or a question may come first, and the file may be edited meanwhile.
        #[cfg(feature = "wasm")]
        if let Action::Module { file, .. } = &definition.action
            && (may_need_consent || call.depth > 0)
        {
            file.hold(&self.limits);
        }
        let bound = Some(route::bind(&call.command, &call.words)?);
        if may_need_consent
            && !self.consents.approve_declared
            && needs.commands.iter().all(|other| other.name() != call.command.name())
        {
            needs.commands.push(call.command.clone());
        }
        let Some(template) = &definition.template else {
            return Ok(Plan { call, bound, variables: Vec::new(), steps: Vec::new() });
        };

        let variables = self.variables_of(definition);
        let values = Values { template, words: &call.words, variables: &variables };
        needs.spans += template.spans().len();
        if needs.spans > self.limits.size(Limit::Spans) {
            return Err(call.context.exceeded(Limit::Spans, "the number of spans"));
        }
        let (mut judge, mut bad_rules) = (None, Vec::new());
        let mut steps = Vec::new();
        for span in template.spans() {
            call.context.check()?;
            steps.push(match called_name(template.source_of(span)) {
                Some(name) => Step::Call(Box::new(self.plan_nested(&call, name, values.call_words(span), needs)?)),
                None if self.shell_is_on => {
                    let judge = judge.get_or_insert_with(|| self.judge_for(&call.command, &variables, &mut bad_rules));
                    Step::Shell(
                        clear(judge, &call, values, span, needs)
                            .map_err(|error| error.with_diagnostics(bad_rules.drain(..)))?,
                    )
                }
                None => Step::Skip,
            });
        }
        Ok(Plan { call, bound, variables, steps })
    }

    fn plan_nested(&self, outer: &Invocation, name: &str, words: Words, needs: &mut Needs) -> Result<Plan> {
        if outer.depth >= self.limits.size(Limit::NestedCalls) {
            return Err(outer.context.exceeded(Limit::NestedCalls, "the nesting of calls"));
        }
        let command = self.callee(outer.command.name(), name)?;
        let context = outer.context.about(command.name());
        self.plan_call(Invocation { command, words, caller: outer.caller, depth: outer.depth + 1, context }, needs)
    }

    /// The command's own rules that do not parse are left out, and reported to `diagnostics`.
    pub(crate) fn judge_for(
        &self,
        command: &Command,
        variables: &[(String, String)],
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Judge<'_> {
        let (workspace, home) = (self.folders.workspace.as_path(), self.folders.home.as_deref());
        let header = &command.definition().header;
        let mut parse = |key: &str, texts: &[String]| {
            let line = header.entry(key).and_then(|entry| entry.line);
            let mut rules = Vec::new();
            for text in texts {
                match Rule::parse(text, Anchors { workspace, home, variables }) {
                    Ok(rule) => rules.push(rule),
                    Err(problem) => {
                        diagnostics.push(Diagnostic::warning("invalid-rule", problem).on_line(line).marking(text))
                    }
                }
            }
            rules
        };
        let allowed = parse("allowed-tools", &header.allowed_tools);
        let disallowed: Vec<_> = parse("disallowed-tools", &header.disallowed_tools);
        let broken_denial = diagnostics
            .last()
            .filter(|_| disallowed.len() < header.disallowed_tools.len())
            .map(|note| note.message().to_owned());
        Judge { rules: &self.rules, allowed, disallowed, broken_denial, workspace, home }
    }
}

fn clear(judge: &Judge<'_>, call: &Invocation, values: Values<'_>, span: &Span, needs: &mut Needs) -> Result<Script> {
    let script = values.script(span);
    let place = || {
        format!(
            "{}:{}",
            call.command.path().unwrap_or("".as_ref()).display(),
            values.template.line_of(span.whole.start)
        )
    };
    if script.arguments.iter().any(|argument| argument.contains('\0')) {
        return Err(Error::new(
            ErrorCode::InvalidArguments,
            format!("the span at {} cannot be given a NUL character", place()),
        ));
    }
    let cleared = judge.judge(&script).map_err(|why| {
        Error::new(ErrorCode::Denied, format!("{} may not run the span at {}: {why}", call.command.name(), place()))
    })?;
    needs
        .project_rules
        .extend(cleared.project_rules.into_iter().map(|rule| Capability::new(CapabilityKind::Rule, rule)));
    needs
        .to_confirm
        .extend(cleared.to_confirm.into_iter().map(|command| Capability::new(CapabilityKind::Shell, command)));
    Ok(script)
}
