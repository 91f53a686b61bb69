//! Keeps one mistake from being reported many times.

use crate::hashed::HashSet;

use crate::{
    diagnostic::Diagnostic,
    source::{Sources, Span},
    syntax::ast::{self, Member},
};

fn holds(outer: Span, inner: Span) -> bool {
    outer.file == inner.file && (outer.start..=outer.end).contains(&inner.start)
}

fn extent(member: &Member) -> Span {
    match member {
        Member::Class(class) => class.span,
        Member::Field(fields) => fields.span,
        Member::Method(method) | Member::Constructor(method) => method.span,
        Member::Initializer { body, .. } => body.span,
    }
}

/// The innermost member around a place. Both lists are in the order of the text.
fn member_at<'a>(files: &[&'a ast::File], place: Span) -> Option<&'a Member> {
    let among = |members: &'a [Member]| {
        let begun = members.partition_point(|it| extent(it).start <= place.start);
        members[..begun].last().filter(|it| holds(extent(it), place))
    };
    let mut member = among(&files.get(place.file.0 as usize)?.members)?;
    while let Member::Class(class) = member
        && let Some(inner) = among(&class.members)
    {
        member = inner;
    }
    Some(member)
}

/// The members that have syntax errors, in which other errors mean nothing.
///
/// It is `None` if a declaration may have been lost, for each use of it would then seem wrong.
pub(crate) fn damaged_members(
    sources: &Sources,
    files: &[&ast::File],
    diagnostics: &[Diagnostic],
) -> Option<Vec<Span>> {
    let damaged = |error: &Diagnostic| {
        let member = member_at(files, error.span)?;
        let text = &sources.get(error.span.file).text[extent(member).range()];
        let pairs = |open, close| text.matches(open).count() == text.matches(close).count();
        let is_whole = match member {
            Member::Class(_) => !text.contains('{'),
            Member::Field(_) => true,
            // A body that is not closed takes in the declarations after it.
            _ => pairs('{', '}') && pairs('[', ']') && text.ends_with(['}', ']']),
        };
        is_whole.then(|| extent(member))
    };
    diagnostics.iter().filter(|it| it.is_error()).map(damaged).collect()
}

/// Drops what lies in damaged members, and all but the first use of an unknown name in a member.
pub(crate) fn drop_cascades(
    sources: &Sources,
    files: &[&ast::File],
    damaged: &[Span],
    diagnostics: &mut Vec<Diagnostic>,
) {
    diagnostics.sort_by_key(|it| (it.span.file.0, it.span.start));
    let mut seen = HashSet::default();
    diagnostics.retain(|it| {
        let is_unknown = it.message.starts_with("there is no ")
            || it.message.ends_with("is not imported")
            || it.message.starts_with("the Java class ");
        let is_repeat = is_unknown && {
            let member = member_at(files, it.span).map(|member| extent(member).start);
            let name = sources.get(it.span.file).text.get(it.span.range());
            !seen.insert((it.span.file.0, member, name))
        };
        !is_repeat && !damaged.iter().any(|&member| holds(member, it.span))
    });
}
