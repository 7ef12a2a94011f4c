//! Checking all that a call would do, before any of it is done.

use std::{collections::HashSet, path::PathBuf};

use super::{
    access::{self, AccessTerms, SpanAccess},
    callers,
    needs::{self, ShellNeeds},
    options,
    spans::{self, ShellOff},
};
use crate::{
    Caller, Capability, CapabilityKind, Command, Diagnostic, Error, ErrorCode, Limit, Result, authorize,
    base::{context::CallContext, problem::Problem, text::Words},
    bash::Script,
    discover::Action,
    expand::Values,
    format::template::{Span, called_name},
    route::{self, Bound, ChangeMode},
    shell::Judge,
    snapshot::Snapshot,
};

/// A routed call.
pub(super) struct Invocation {
    pub command: Command,
    pub words: Words,
    pub caller: Caller,
    /// How many spans lie between the caller and this call. With any, a template chose its words.
    pub depth: usize,
    pub change_mode: ChangeMode,
    pub context: CallContext,
}

impl Invocation {
    pub fn is_typed_by_a_person(&self) -> bool {
        self.caller == Caller::Person && self.depth == 0
    }
}

/// A call that the rules allow.
pub(super) struct Plan {
    pub call: Invocation,
    pub goal: Goal,
    pub variables: Vec<(String, String)>,
    /// One for each span of its template.
    pub steps: Vec<Step>,
    /// The real paths that a person's words name, which its confined spans may read.
    pub typed: Vec<PathBuf>,
    /// About its template.
    pub warnings: Vec<Diagnostic>,
}

impl Plan {
    fn without_template(call: Invocation, goal: Goal) -> Self {
        Self { call, goal, variables: Vec::new(), steps: Vec::new(), typed: Vec::new(), warnings: Vec::new() }
    }
}

pub(super) enum Goal {
    ShowHelp,
    /// With the values of its declared arguments.
    Run(Bound),
}

pub(super) enum Step {
    Shell(Box<ShellStep>),
    Call(Box<Plan>),
    Skip(ShellOff),
}

pub(super) struct ShellStep {
    pub script: Script,
    pub access: SpanAccess,
}

/// What a plan, with the calls inside it, needs a person's word for.
#[derive(Default)]
pub(super) struct ConsentNeeds {
    /// The commands that may declare something.
    pub commands: Vec<(Command, ShellNeeds)>,
    /// The project's own allow rules that spans rely on.
    pub project_rules: Vec<Capability>,
    /// What `ask` rules cover.
    pub to_confirm: Vec<Capability>,
}

pub(super) fn make(snapshot: &Snapshot, call: Invocation) -> Result<(Plan, ConsentNeeds)> {
    let mut planner = Planner { snapshot, needs: ConsentNeeds::default(), spans: 0, carriers: HashSet::new() };
    let plan = planner.plan(call)?;
    Ok((plan, planner.needs))
}

struct Planner<'a> {
    snapshot: &'a Snapshot,
    needs: ConsentNeeds,
    /// Counted over all nested calls, which could otherwise multiply them.
    spans: usize,
    /// The files that the spans so far may write an argument to. No later one may run those.
    carriers: HashSet<String>,
}

/// What all of one command's shell spans are planned by.
struct ShellPlanning<'a> {
    judge: Judge<'a>,
    terms: AccessTerms<'a>,
    typed: &'a [PathBuf],
}

impl Planner<'_> {
    fn plan(&mut self, call: Invocation) -> Result<Plan> {
        let config = &self.snapshot.config;
        call.context.check()?;
        self.needs.to_confirm.extend(callers::check(self.snapshot, &call)?);

        let definition = call.command.definition();
        if let Action::Broken(error) = &definition.action {
            return Err(error.clone());
        }
        // Help runs nothing, so it needs no consent.
        if route::asks_for_help(&definition.header.signature, &call.words) {
            return Ok(Plan::without_template(call, Goal::ShowHelp));
        }

        access::check_not_forbidden(config, definition)?;
        if call.change_mode == ChangeMode::DryRun && matches!(definition.action, Action::Custom(_)) {
            let message = format!("{} is the application's own code, and has no dry run", call.command.name());
            return Err(Error::new(ErrorCode::Denied, message));
        }

        let may_need_consent = definition.template.is_some() || !authorize::declared_by(definition).is_empty();
        // A span or a question may come first, and the file may be edited meanwhile.
        #[cfg(feature = "wasm")]
        if let Action::Module { file, .. } = &definition.action
            && (may_need_consent || call.depth > 0)
        {
            file.hold(&config.limits);
        }
        let bound = route::bind(&call.command, &call.words)?;

        let is_listed = self.needs.commands.iter().any(|(other, _)| other.name() == call.command.name());
        if may_need_consent && !config.consents.approve_declared && !is_listed {
            self.needs.commands.push((call.command.clone(), ShellNeeds::default()));
        }

        let Some(template) = &definition.template else {
            return Ok(Plan::without_template(call, Goal::Run(bound)));
        };
        let warnings = options::check(self.snapshot, &call.command, template)?;
        let variables = self.snapshot.variables_of(definition);
        let gives_words_to_shell = template.spans().iter().any(|span| template.has_arguments_in(span));
        let typed = if gives_words_to_shell { access::typed_paths(self.snapshot, &call, &bound) } else { Vec::new() };

        let values = Values { template, words: &call.words, variables: &variables };
        let steps = self.plan_spans(&call, &bound, values, &typed)?;
        Ok(Plan { call, goal: Goal::Run(bound), variables, steps, typed, warnings })
    }

    fn plan_spans(
        &mut self,
        call: &Invocation,
        bound: &Bound,
        values: Values<'_>,
        typed: &[PathBuf],
    ) -> Result<Vec<Step>> {
        let (snapshot, definition) = (self.snapshot, call.command.definition());
        self.spans += values.template.spans().len();
        if self.spans > call.context.limits.size(Limit::Spans) {
            return Err(call.context.exceeded(Limit::Spans, "the number of spans"));
        }

        // Most templates have no shell, and need not have their rules parsed or their grant read.
        let (mut shell, mut bad_rules) = (None, Vec::new());
        let mut steps = Vec::new();
        for (index, span) in values.template.spans().iter().enumerate() {
            call.context.check()?;
            if let Some(name) = called_name(values.template.source_of(span)) {
                steps.push(Step::Call(Box::new(self.plan_nested(call, name, values.call_words(span))?)));
            } else if let Some(reason) = ShellOff::of(snapshot, definition) {
                steps.push(Step::Skip(reason));
            } else {
                let shell = match &mut shell {
                    Some(shell) => shell,
                    None => shell.insert(ShellPlanning {
                        judge: spans::judge_for(snapshot, definition, values.variables, &mut bad_rules),
                        terms: AccessTerms::of(snapshot, definition)?,
                        typed,
                    }),
                };
                let is_dry = call.change_mode == ChangeMode::DryRun;
                if is_dry
                    && !shell.terms.is_known_to_only_read(&shell.judge, &values.script(span, &self.carriers), typed)
                {
                    steps.push(Step::Skip(ShellOff::InDryRun));
                    continue;
                }
                // A rule that did not parse may be why it is refused.
                let step = self
                    .plan_shell(shell, call, values, (index, span))
                    .map_err(|error| error.with_diagnostics(bad_rules.clone()))?;
                spans::bound_paths(snapshot, call, bound, &shell.judge, &step.script)?;
                steps.push(Step::Shell(Box::new(step)));
            }
        }
        Ok(steps)
    }

    fn plan_nested(&mut self, outer: &Invocation, name: &str, words: Words) -> Result<Plan> {
        if outer.depth >= outer.context.limits.size(Limit::NestedCalls) {
            return Err(outer.context.exceeded(Limit::NestedCalls, "the nesting of calls"));
        }
        let command = callers::callee(&self.snapshot.catalog, outer.command.name(), name)?;
        let context = outer.context.about(command.name());
        self.plan(Invocation {
            command,
            words,
            caller: outer.caller,
            depth: outer.depth + 1,
            change_mode: outer.change_mode,
            context,
        })
    }

    /// Gives the script and its access, if the rules allow it.
    fn plan_shell(
        &mut self,
        ShellPlanning { judge, terms, typed }: &ShellPlanning<'_>,
        call: &Invocation,
        values: Values<'_>,
        (index, span): (usize, &Span),
    ) -> Result<ShellStep> {
        let definition = call.command.definition();
        let script = values.script(span, &self.carriers);
        self.carriers.extend(script.carriers.iter().cloned());
        let place = || {
            let path = call.command.path().unwrap_or("".as_ref());
            format!("{}:{}", path.display(), values.template.line_of(span.whole.start))
        };
        // No process can be given one.
        if script.arguments.iter().any(|argument| argument.contains('\0')) {
            let message = format!("the span at {} cannot be given a NUL character", place());
            return Err(Error::new(ErrorCode::InvalidArguments, message));
        }

        let refused = |problem: Problem| {
            Error::of(ErrorCode::Denied, problem).after(format!(
                "{} may not run the span at {}: ",
                call.command.name(),
                place()
            ))
        };
        let text = needs::text_of(definition, values.template, span);
        let access = terms.choose(judge, &script, &text, typed).map_err(|why| refused(why.into()))?;
        let is_confined = access != SpanAccess::Full;
        let cleared = judge.judge(&script, is_confined).map_err(|refusal| refused(refusal.problem))?;

        for (_, shell) in self.needs.commands.iter_mut().filter(|(other, _)| other.name() == call.command.name()) {
            shell.add(definition, index, access, terms.has_full_access(&text));
        }
        for rule in cleared.project_rules {
            self.needs.project_rules.push(Capability::new(CapabilityKind::Rule, rule));
        }
        // The words for `Shell` promise full access.
        let kind = if is_confined { CapabilityKind::Call } else { CapabilityKind::Shell };
        self.needs.to_confirm.extend(cleared.to_confirm.into_iter().map(|command| Capability::new(kind, command)));
        // In a dry run the kernel holds it to reading, whatever consent it has.
        let access = if call.change_mode == ChangeMode::DryRun { SpanAccess::ReadOnly } else { access };
        Ok(ShellStep { script, access })
    }
}
