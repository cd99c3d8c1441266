//! Finding the guards in Solidity sources, and putting a switch on each.

use std::{
    collections::{BTreeMap, HashMap},
    convert::Infallible,
    ops::{ControlFlow, Range},
    path::{Path, PathBuf},
};

use anyhow::anyhow;
use serde::Serialize;
use solar::{
    ast::{self, BinOpKind, ExprKind, ItemKind, StateMutability, StmtKind, visit::Visit, yul},
    interface::{Session, Span},
    parse::Parser,
};

use super::switches::{ALL_ON, Edited, ModifierDefinition, off};

/// The first words that mark a function as a check, even if it writes or returns something.
const CHECKS: [&str; 7] =
    ["assert", "authenticate", "check", "ensure", "require", "validate", "verify"];

/// Something in a contract that refuses a call.
#[derive(Serialize)]
pub(crate) struct Guard {
    pub(crate) file: PathBuf,
    pub(crate) line: usize,
    /// `revert`, `require`, `operand`, `check` or `modifier`.
    pub(crate) kind: &'static str,
    pub(crate) code: String,
    /// The gas limit that turns it off.
    #[serde(skip)]
    pub(super) key: u64,
}

/// What all the sources declare, by name.
#[derive(Default)]
struct Names {
    /// Whether every function of the name is `view` or `pure`.
    read_only: HashMap<String, bool>,
    /// Each definition, with the index of its source.
    modifiers: HashMap<String, Vec<(usize, ModifierDefinition)>>,
}

/// Rewrites `sources` with a switch on every guard of those that are `mutable`. The others must
/// include all that those import, because a modifier's switch goes where it is defined.
pub(super) fn instrument(
    sources: &mut BTreeMap<PathBuf, String>,
    mutable: impl Fn(&Path) -> bool,
) -> anyhow::Result<Vec<Guard>> {
    let session = Session::builder().with_buffer_emitter(Default::default()).build();
    let (guards, texts) = session.enter_sequential(|| {
        let arena = ast::Arena::new();
        let mut names = Names::default();
        let mut units = Vec::new();
        for (index, (path, text)) in sources.iter().enumerate() {
            let unit = Parser::from_source_code(&session, &arena, path.clone().into(), &**text)
                .and_then(|mut parser| parser.parse_file().map_err(|error| error.emit()))
                .map_err(|_| {
                    let errors = session.emitted_diagnostics().map(|errors| errors.to_string());
                    anyhow!("cannot parse {}:\n{}", path.display(), errors.unwrap_or_default())
                })?;
            names.declare(&session, index, unit.items.as_raw_slice());
            units.push(unit);
        }

        let mut edits: Vec<_> = sources.values().map(|text| Edited::new(text)).collect();
        let mut guards = Vec::new();
        for ((file, unit), edited) in sources.keys().zip(&units).zip(&mut edits) {
            if mutable(file) {
                let (session, names, guards) = (&session, &names, &mut guards);
                let mut finder = Finder { session, names, file, edited, guards, pure: false };
                let _ = finder.visit_source_unit(unit);
            }
        }
        // Twins come last, so that they copy the switches inside their originals.
        for guard in guards.iter().filter(|guard| guard.kind == "modifier") {
            for (index, definition) in &names.modifiers[&guard.code] {
                edits[*index].define_twin(definition, guard.key);
            }
        }
        anyhow::Ok((guards, edits.iter().map(Edited::finish).collect::<Vec<_>>()))
    })?;
    sources.values_mut().zip(texts).for_each(|(source, text)| *source = text);
    Ok(guards)
}

impl Names {
    fn declare(&mut self, session: &Session, source: usize, items: &[ast::Item<'_>]) {
        for item in items {
            if let ItemKind::Contract(contract) = &item.kind {
                self.declare(session, source, contract.body);
            }
            let ItemKind::Function(function) = &item.kind else { continue };
            let Some(name) = function.header.name else { continue };
            if function.kind.is_modifier() {
                let definition = ModifierDefinition {
                    name: range(session, name.span),
                    whole: range(session, item.span),
                    body: function.body.as_ref().map(|body| range(session, body.span)),
                };
                self.modifiers.entry(name.to_string()).or_default().push((source, definition));
            } else {
                let mutability = function.header.state_mutability();
                *self.read_only.entry(name.to_string()).or_insert(true) &=
                    matches!(mutability, StateMutability::Pure | StateMutability::View);
            }
        }
    }
}

/// Walks one source.
struct Finder<'a, 'text> {
    session: &'a Session,
    names: &'a Names,
    file: &'a Path,
    edited: &'a mut Edited<'text>,
    guards: &'a mut Vec<Guard>,
    /// Whether the function being walked is `pure`.
    pure: bool,
}

impl Finder<'_, '_> {
    /// Records a guard, and returns its key.
    fn found(&mut self, kind: &'static str, span: Span) -> u64 {
        let range = range(self.session, span);
        let key = ALL_ON + 1 + self.guards.len() as u64;
        self.guards.push(Guard {
            file: self.file.to_owned(),
            line: self.edited.text[..range.start].matches('\n').count() + 1,
            kind,
            code: self.edited.text[range].split_whitespace().collect::<Vec<_>>().join(" "),
            key,
        });
        key
    }

    fn before(&mut self, span: Span, text: impl Into<String>) {
        self.edited.insert(range(self.session, span).start, text);
    }

    fn after(&mut self, span: Span, text: impl Into<String>) {
        self.edited.insert(range(self.session, span).end, text);
    }

    /// Switches each operand of `&&` and `||` to the value that leaves the answer to the others.
    /// It is still evaluated, so that a mutant keeps its side effects.
    fn operands(&mut self, condition: &ast::Expr<'_>, parent: Option<BinOpKind>) {
        if let Some((left, operator, right)) = logical(condition) {
            self.operands(left, Some(operator));
            self.operands(right, Some(operator));
        } else if let Some(parent) = parent {
            let off = off(self.found("operand", condition.span));
            let operator = if parent == BinOpKind::And { "|| " } else { "&& !" };
            self.before(condition.span, "((");
            self.after(condition.span, format!(") {operator}{off})"));
        }
    }

    fn skippable(&mut self, kind: &'static str, statement: Span) {
        let off = off(self.found(kind, statement));
        self.before(statement, format!("{{ if (!{off}) "));
        self.after(statement, " }");
    }

    /// Puts a switch on a call whose result is discarded, if that is a guard.
    fn call(&mut self, statement: Span, call: &ast::Expr<'_>) {
        let Some((name, arguments)) = callee(call) else { return };
        if let ("require" | "assert", Some(condition)) = (name, arguments.exprs().next()) {
            let off = off(self.found("require", statement));
            self.before(condition.span, "(");
            self.operands(condition, None);
            self.after(condition.span, format!(") || {off}"));
        } else if is_check(name) || self.names.read_only.get(name) == Some(&true) {
            self.skippable("check", statement);
        }
    }

    /// Leaves a variable at its default instead of taking it from a check. A pointer has none.
    fn declaration(&mut self, variable: &ast::VariableDefinition<'_>) {
        if let (Some(name), Some(value)) = (variable.name, &variable.initializer)
            && matches!(variable.data_location, None | Some(ast::DataLocation::Memory))
            && callee(value).is_some_and(|(name, _)| is_check(name))
        {
            let off = off(self.found("check", value.span));
            self.after(name.span, format!("; if (!{off}) {name}"));
        }
    }
}

impl<'ast> Visit<'ast> for Finder<'_, '_> {
    type BreakValue = Infallible;

    fn visit_item_function(
        &mut self,
        function: &'ast ast::ItemFunction<'ast>,
    ) -> ControlFlow<Infallible> {
        // A modifier may be applied to a pure function.
        self.pure = function.kind.is_modifier()
            || function.header.state_mutability() == StateMutability::Pure;
        self.walk_item_function(function)
    }

    fn visit_modifier(&mut self, modifier: &'ast ast::Modifier<'ast>) -> ControlFlow<Infallible> {
        // The call of a base's constructor has the same syntax.
        let name = modifier.name.last();
        if self.names.modifiers.contains_key(name.as_str()) {
            let key = self.found("modifier", name.span);
            self.edited.use_twin(range(self.session, name.span).end, key);
        }
        ControlFlow::Continue(())
    }

    fn visit_stmt(&mut self, statement: &'ast ast::Stmt<'ast>) -> ControlFlow<Infallible> {
        match &statement.kind {
            _ if is_revert(statement) => self.skippable("revert", statement.span),
            StmtKind::If(condition, then, otherwise)
                if ends_in_revert(then) || otherwise.as_deref().is_some_and(ends_in_revert) =>
            {
                self.operands(condition, None);
            }
            StmtKind::Expr(expression) => match &expression.kind {
                ExprKind::Assign(_, None, value)
                    if callee(value).is_some_and(|(name, _)| is_check(name)) =>
                {
                    self.skippable("check", statement.span);
                }
                _ => self.call(statement.span, expression),
            },
            StmtKind::DeclSingle(variable) => self.declaration(variable),
            // Pure assembly cannot read the block, so it is handed the switch in a variable.
            StmtKind::Assembly(_) if self.pure => {
                let known = self.guards.len();
                self.walk_stmt(statement)?;
                if self.guards.len() > known {
                    let keys = self.guards[known..].iter().map(|guard| guard.key);
                    let key: String = keys.map(|key| format!("{} ? {key} : ", off(key))).collect();
                    self.before(statement.span, format!("{{ uint256 __key = {key}0; "));
                    self.after(statement.span, " }");
                }
                return ControlFlow::Continue(());
            }
            _ => {}
        }
        self.walk_stmt(statement)
    }

    fn visit_yul_stmt(&mut self, statement: &'ast yul::Stmt<'ast>) -> ControlFlow<Infallible> {
        if let yul::StmtKind::Expr(yul::Expr { kind: yul::ExprKind::Call(call), .. }) =
            &statement.kind
            && matches!(call.name.as_str(), "revert" | "invalid")
        {
            let key = self.found("revert", statement.span);
            let current = if self.pure { "__key" } else { "gaslimit()" };
            self.before(statement.span, format!("if iszero(eq({current}, {key})) {{ "));
            self.after(statement.span, " }");
        }
        self.walk_yul_stmt(statement)
    }
}

fn range(session: &Session, span: Span) -> Range<usize> {
    session.source_map().span_to_range(span).expect("a parsed span lies in one file")
}

/// The parts of an `&&` or `||`, seen through parentheses and `!`.
fn logical<'a, 'ast>(
    expression: &'a ast::Expr<'ast>,
) -> Option<(&'a ast::Expr<'ast>, BinOpKind, &'a ast::Expr<'ast>)> {
    match &expression.peel_parens().kind {
        ExprKind::Unary(operator, inner) if operator.kind == ast::UnOpKind::Not => logical(inner),
        ExprKind::Binary(left, operator, right)
            if matches!(operator.kind, BinOpKind::And | BinOpKind::Or) =>
        {
            Some((left, operator.kind, right))
        }
        _ => None,
    }
}

/// The name of the function that `expression` calls, and its arguments.
fn callee<'a, 'ast>(expression: &'a ast::Expr<'ast>) -> Option<(&'a str, &'a ast::CallArgs<'ast>)> {
    let ExprKind::Call(function, arguments) = &expression.kind else { return None };
    let function = match &function.kind {
        ExprKind::CallOptions(function, _) => function,
        _ => function,
    };
    match &function.kind {
        ExprKind::Ident(name) | ExprKind::Member(_, name) => Some((name.as_str(), arguments)),
        _ => None,
    }
}

fn is_check(name: &str) -> bool {
    name.trim_start_matches('_')
        .split(char::is_uppercase)
        .next()
        .is_some_and(|w| CHECKS.contains(&w))
}

/// Whether this is a `revert`, or the call of a helper such as `bubbleUpRevert`.
fn is_revert(statement: &ast::Stmt<'_>) -> bool {
    match &statement.kind {
        StmtKind::Revert(..) => true,
        StmtKind::Expr(call) => callee(call).is_some_and(|(name, _)| {
            name.trim_start_matches('_').starts_with("revert") || name.ends_with("Revert")
        }),
        _ => false,
    }
}

fn ends_in_revert(statement: &ast::Stmt<'_>) -> bool {
    match &statement.kind {
        StmtKind::Block(block) => block.last().is_some_and(ends_in_revert),
        _ => is_revert(statement),
    }
}
