//! The runs of a sweep: each combination of values, with each seed.

use xl_scenario::{Action, Experiment};

const MOST_RUNS: usize = 10_000_000;

/// The last axis changes fastest, and the seed faster still.
#[derive(Debug)]
pub struct Grid {
    axes: Vec<(String, Vec<String>)>,
    seeds: Vec<i64>,
}

pub struct Point<'a> {
    pub values: Vec<(&'a str, &'a str)>,
    pub seed: Option<i64>,
}

impl Grid {
    /// The scenario's own sweep, in which the flags replace and add axes.
    pub fn new(
        experiment: &Experiment,
        settings: &[(String, String)],
        seeds: Option<&str>,
    ) -> Result<Self, String> {
        let (mut axes, own_seeds) = experiment.scenario().sweep();
        for (at, (name, text)) in settings.iter().enumerate() {
            if settings[..at].iter().any(|it| it.0 == *name) {
                return Err(format!("`{name}` is set twice; list its values as {name}=A,B"));
            }
            match axes.iter_mut().find(|it| it.0 == *name) {
                Some(axis) => axis.1 = values(text)?,
                None => axes.push((name.clone(), values(text)?)),
            }
        }
        let is_flag = |name: &str| settings.iter().any(|it| it.0 == name);
        let flagged = axes.iter().filter(|it| is_flag(&it.0));
        let flagged: Vec<String> = flagged.flat_map(|it| targets(experiment, it)).collect();
        axes.retain(|it| {
            is_flag(&it.0) || !targets(experiment, it).iter().all(|it| flagged.contains(it))
        });
        // Values are set in the order of the axes.
        let mut later = Vec::new();
        for axis in axes.iter().rev() {
            let own = targets(experiment, axis);
            if own.iter().all(|it| later.contains(it)) {
                return Err(format!(
                    "`{}` would have no effect, because a later parameter of the sweep sets the same; leave one out, or put the more general one first",
                    axis.0
                ));
            }
            later.extend(own);
        }
        let seed = |text: String| {
            text.parse().map_err(|_| {
                format!("the seed `{text}` is not a whole number; write 1,2,3 or 1:10")
            })
        };
        let seeds =
            seeds.map_or(Ok(own_seeds), |it| values(it)?.into_iter().map(seed).collect())?;
        match axes.iter().try_fold(seeds.len().max(1), |runs, axis| runs.checked_mul(axis.1.len()))
        {
            Some(0) => Err("a parameter of the sweep has no values".into()),
            Some(1..=MOST_RUNS) => Ok(Self { axes, seeds }),
            _ => Err(format!("the sweep would make more than {MOST_RUNS} runs")),
        }
    }

    pub fn len(&self) -> usize {
        self.axes.iter().map(|it| it.1.len()).product::<usize>() * self.seeds.len().max(1)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.axes.iter().map(|it| it.0.as_str())
    }

    pub fn settings(&self) -> impl Iterator<Item = (&str, &str)> {
        self.axes
            .iter()
            .flat_map(|(name, values)| values.iter().map(move |it| (name.as_str(), it.as_str())))
    }

    pub fn point(&self, run: usize) -> Point<'_> {
        let seeds = self.seeds.len().max(1);
        let mut rest = run / seeds;
        let mut values = Vec::new();
        for (name, choices) in self.axes.iter().rev() {
            values.insert(0, (name.as_str(), choices[rest % choices.len()].as_str()));
            rest /= choices.len();
        }
        Point { values, seed: self.seeds.get(run % seeds).copied() }
    }
}

/// The full names of all that an axis sets: `RATE` may mean `grass.RATE` and `herb.RATE`.
fn targets(experiment: &Experiment, (name, values): &(String, Vec<String>)) -> Vec<String> {
    let full_name = |action: Action| match action {
        Action::Set { model, name, .. } => format!("{model}.{name}"),
        _ => name.clone(),
    };
    match values.first().and_then(|value| experiment.setting(name, value).ok()) {
        Some(actions) => actions.into_iter().map(full_name).collect(),
        None => vec![name.clone()],
    }
}

/// A list, in which `FROM:TO` and `FROM:TO:STEP` stand for their numbers, both ends included.
fn values(text: &str) -> Result<Vec<String>, String> {
    let mut values = Vec::new();
    for item in text.split(',').map(str::trim).filter(|it| !it.is_empty()) {
        let numbers: Result<Vec<f64>, _> = item.split(':').map(|it| it.trim().parse()).collect();
        let (from, to, step) = match numbers.unwrap_or_default()[..] {
            [from, to] if (to - from - (to - from).round()).abs() > 1e-9 => {
                return Err(format!(
                    "`{item}` counts in steps of 1, and would miss its end; write FROM:TO:STEP"
                ));
            }
            [from, to] => (from, to, 1.0),
            [from, to, step] => (from, to, step),
            _ => {
                values.push(item.into());
                continue;
            }
        };
        let last = (to - from) / step + 1e-9;
        if !(0.0..MOST_RUNS as f64).contains(&last) {
            return Err(format!(
                "`{item}` does not lead from its first number to its second in a fair number of steps; write FROM:TO:STEP"
            ));
        }
        // Three times 0.1 is to read 0.3.
        let decimals = [from, step]
            .map(|it| it.to_string().split_once('.').map_or(0, |it| it.1.len()))
            .into_iter()
            .max()
            .unwrap_or(0);
        let rounded =
            |value: f64| (format!("{value:.decimals$}").parse().unwrap_or(value) + 0.0).to_string();
        values.extend((0..=last as usize).map(|count| rounded(from + count as f64 * step)));
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_include_both_ends_and_keep_their_digits() {
        assert_eq!(
            values("-0.3:0.3:0.1, 7,oak").unwrap().join(" "),
            "-0.3 -0.2 -0.1 0 0.1 0.2 0.3 7 oak"
        );
        assert_eq!(values("3:1:-1").unwrap(), ["3", "2", "1"]);
        assert!(["3:1", "0:1:0", "0:1e30", "0:NaN"].iter().all(|it| values(it).is_err()));
    }

    #[test]
    fn a_range_without_a_step_must_reach_its_end() {
        assert!(values("0.2:0.7").unwrap_err().contains("FROM:TO:STEP"));
        assert_eq!(values("0.3:2.3").unwrap(), ["0.3", "1.3", "2.3"]);
    }
}
