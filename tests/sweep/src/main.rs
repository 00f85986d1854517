//! Rewrites source files in place, so that one build holds every small bug behind a switch.
//!
//! Usage: `downtree-sweep FILE...`. Prints a line for each bug: its number, and a name that stays the
//! same when code moves within its file. A build for each bug would take far longer than the checks that catch it.

use std::collections::HashMap;
use std::ops::Range;
use std::{env, fs};

use proc_macro2::Span;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{BinOp, Block, Expr, ReturnType, Signature, Stmt, Type};

/// Calls that make no difference under a chosen schedule, which is sequentially consistent.
const UNOBSERVABLE: [&str; 6] = ["fence", "prefetch", "back_off", "poison", "report", "report_if"];

#[derive(Default)]
struct Planter<'s> {
    path: &'s str,
    source: &'s str,
    next_id: usize,
    /// The function that is being visited.
    function: String,
    /// How many bugs have had each name.
    names: HashMap<String, usize>,
    /// Text to put in place of some bytes, in the order of the source.
    edits: Vec<(Range<usize>, String)>,
}

fn main() {
    let mut next_id = 1;
    for path in env::args().skip(1) {
        let mut source =
            fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path}: {error}"));
        let mut planter = Planter { path: &path, source: &source, next_id, ..Planter::default() };
        planter.visit_file(&syn::parse_file(&source).expect("the file is Rust"));
        next_id = planter.next_id;
        for (bytes, text) in planter.edits.into_iter().rev() {
            source.replace_range(bytes, &text);
        }
        source += concat!("#[path = \"", env!("CARGO_MANIFEST_DIR"), "/switch.rs\"] mod switch;\n");
        fs::write(&path, source).unwrap_or_else(|error| panic!("{path}: {error}"));
    }
}

impl Planter<'_> {
    fn announce(&mut self, span: Span, change: &str) -> usize {
        let words: Vec<_> = self.source[span.byte_range()].split_whitespace().collect();
        let code: String = words.join(" ").chars().take(80).collect();
        let name = format!("{} {}, {change}: {}", self.path, self.function, code.trim_end());
        match self.names.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1) {
            1 => println!("{} {name}", self.next_id),
            nth => println!("{} {name} ({nth})", self.next_id),
        }
        self.next_id += 1;
        self.next_id - 1
    }

    fn wrap(&mut self, span: Span, before: String, inside: impl FnOnce(&mut Self), after: &str) {
        let Range { start, end } = span.byte_range();
        self.edits.push((start..start, before));
        inside(self);
        self.edits.push((end..end, after.into()));
    }

    /// Forces each term of a condition to be true, and to be false.
    fn condition(&mut self, expr: &Expr) {
        match expr {
            Expr::Paren(inner) => self.condition(&inner.expr),
            Expr::Binary(both) if matches!(both.op, BinOp::And(_) | BinOp::Or(_)) => {
                self.condition(&both.left);
                self.condition(&both.right);
            }
            Expr::Let(_) | Expr::Lit(_) | Expr::Loop(_) => visit::visit_expr(self, expr),
            _ => {
                let id = self.announce(expr.span(), "true");
                self.announce(expr.span(), "false");
                let inside = |planter: &mut Self| visit::visit_expr(planter, expr);
                self.wrap(expr.span(), format!("switch::force({id}, "), inside, ")");
            }
        }
    }

    fn function(&mut self, signature: &Signature, body: &Block) {
        self.function = signature.ident.to_string();
        let decides = matches!(&signature.output, ReturnType::Type(_, output)
            if matches!(&**output, Type::Path(output) if output.path.is_ident("bool")));
        match body.stmts.split_last() {
            _ if signature.constness.is_some() => {}
            Some((Stmt::Expr(verdict, None), before)) if decides => {
                before.iter().for_each(|statement| self.visit_stmt(statement));
                self.condition(verdict);
            }
            _ => self.visit_block(body),
        }
    }
}

impl Visit<'_> for Planter<'_> {
    fn visit_item_fn(&mut self, function: &syn::ItemFn) {
        self.function(&function.sig, &function.block);
    }

    fn visit_impl_item_fn(&mut self, function: &syn::ImplItemFn) {
        self.function(&function.sig, &function.block);
    }

    /// Leaves out a statement that is there for its effect.
    fn visit_stmt(&mut self, statement: &Stmt) {
        let Stmt::Expr(expr, semicolon) = statement else {
            return visit::visit_stmt(self, statement);
        };
        let callee = match expr {
            Expr::Call(call) => call.func.span(),
            Expr::MethodCall(call) => call.method.span(),
            _ => expr.span(),
        };
        if UNOBSERVABLE.contains(&&self.source[callee.byte_range()]) {
            return;
        }
        let leaves = matches!(expr, Expr::Return(_) | Expr::Break(_) | Expr::Continue(_));
        if matches!(expr, Expr::ForLoop(_)) || (semicolon.is_some() && !leaves) {
            let id = self.announce(statement.span(), "left out");
            let inside = |planter: &mut Self| planter.visit_expr(expr);
            self.wrap(statement.span(), format!("if !switch::is_on({id}) {{ "), inside, " }");
        } else {
            self.visit_expr(expr);
        }
    }

    fn visit_expr(&mut self, expr: &Expr) {
        use BinOp::*;
        match expr {
            Expr::If(choice) => {
                self.condition(&choice.cond);
                self.visit_block(&choice.then_branch);
                choice.else_branch.iter().for_each(|(_, branch)| self.visit_expr(branch));
            }
            Expr::While(repeat) => {
                self.condition(&repeat.cond);
                self.visit_block(&repeat.body);
            }
            Expr::Binary(syn::ExprBinary {
                op: And(_) | Or(_) | Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_),
                ..
            }) => self.condition(expr),
            _ => visit::visit_expr(self, expr),
        }
    }

    /// Swaps an operator for its nearest relative.
    fn visit_expr_binary(&mut self, binary: &syn::ExprBinary) {
        let operator = binary.op.span().byte_range();
        let right = &self.source[operator.clone()];
        let pairs = [["+", "-"], ["<", "<="], [">", ">="], ["&", "|"], ["%", "/"]];
        let Some(pair) = pairs.into_iter().find(|pair| pair.contains(&right)) else {
            return visit::visit_expr_binary(self, binary);
        };
        let wrong = pair[usize::from(pair[0] == right)];
        let id = self.announce(binary.span(), &format!("{wrong} for {right}"));
        let operands = |planter: &mut Self| {
            planter.visit_expr(&binary.left);
            planter.edits.push((operator, ",".into()));
            planter.visit_expr(&binary.right);
        };
        let operators = format!(", |a, b| a {right} b, |a, b| a {wrong} b)");
        self.wrap(binary.span(), format!("switch::apply({id}, "), operands, &operators);
    }

    /// Such a module has only tests, or other files.
    fn visit_item_mod(&mut self, _: &syn::ItemMod) {}

    // A switch cannot be read while compiling.
    fn visit_item_const(&mut self, _: &syn::ItemConst) {}
    fn visit_impl_item_const(&mut self, _: &syn::ImplItemConst) {}
    fn visit_expr_const(&mut self, _: &syn::ExprConst) {}
    fn visit_expr_repeat(&mut self, _: &syn::ExprRepeat) {}
    fn visit_type(&mut self, _: &Type) {}
}
