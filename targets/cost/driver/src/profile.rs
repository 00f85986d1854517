//! Finds where the instructions of a mean update go, from the emulator's trace of every block.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use crate::Result;
use crate::image::{Image, WITH_CAS, output};
use crate::table::Row;

/// The crates that get debug information. Leaving out `core` saves building it again.
const TRACED: [&str; 5] = ["count", "timers", "contenders", "downtree", "downtree-arena"];
/// Anything below this share of an update is left out.
const LEAST_SHARE: f64 = 0.004;

/// A function, and the line that it has reached.
struct Frame {
    function: String,
    line: String,
}

/// An instruction's frames from the outermost in, and how often a mean update runs it.
type Sample = (Vec<Frame>, f64);

pub fn run(row: &Row, order: &str) -> Result<()> {
    if !row.table.orders().contains(&order) {
        return Err(format!("`{}` has no key order `{order}`", row.map).into());
    }
    let options = TRACED.map(|name| format!("--config=profile.release.package.{name}.debug=true"));
    let options = options.each_ref().map(String::as_str);
    let variables = [("COST_PROFILE", order)];
    let image = Image::build(row, row.table.package(), WITH_CAS, &variables, &options)?;
    let (runs, updates) = trace(&image)?;
    let addresses: Vec<u32> = runs.keys().copied().collect();
    let means = runs.values().map(|&runs| runs as f64 / updates as f64);
    let samples: Vec<Sample> = frames(&image, &addresses)?.into_iter().zip(means).collect();
    let samples: Vec<&Sample> = samples.iter().collect();

    let title = format!("{}, {order}, {updates} updates", row.title());
    match print(&mut io::stdout(), &title, &samples) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

fn print(out: &mut dyn Write, title: &str, samples: &[&Sample]) -> io::Result<()> {
    let total: f64 = samples.iter().map(|sample| sample.1).sum();
    let least = total * LEAST_SHARE;
    writeln!(out, "{title}: a mean of {total:.1} instructions")?;
    let mut list = |title: &str, name: fn(&[Frame]) -> Option<String>| {
        writeln!(out, "\n{title}")?;
        let groups = groups(samples, least, name);
        groups.iter().try_for_each(|(name, sum, _)| writeln!(out, "{sum:8.1}  {name}"))
    };
    list("By function, with what is inlined into it", |frames| Some(frames[0].function.clone()))?;
    list("By source line, where 0 is the compiler's own", |frames| {
        let Frame { function, line } = frames.last()?;
        Some(format!("{line}  {function}"))
    })?;
    writeln!(out, "\nBy inlined call")?;
    print_tree(out, samples, least, 0)
}

fn print_tree(
    out: &mut dyn Write,
    samples: &[&Sample],
    least: f64,
    depth: usize,
) -> io::Result<()> {
    let name = |frames: &[Frame]| {
        let caller = depth.checked_sub(1).map_or("", |outer| &frames[outer].line);
        Some(format!("{}  {caller}", frames.get(depth)?.function))
    };
    for (name, sum, members) in groups(samples, least, name) {
        writeln!(out, "{sum:8.1}  {}{}", "  ".repeat(depth), name.trim_end())?;
        print_tree(out, &members, least, depth + 1)?;
    }
    Ok(())
}

/// The samples that share each name, and their sum, from the greatest down to `least`.
fn groups<'a>(
    samples: &[&'a Sample],
    least: f64,
    name: impl Fn(&[Frame]) -> Option<String>,
) -> Vec<(String, f64, Vec<&'a Sample>)> {
    let mut groups: HashMap<String, Vec<&Sample>> = HashMap::new();
    for &sample in samples {
        if let Some(name) = name(&sample.0) {
            groups.entry(name).or_default().push(sample);
        }
    }
    let sum = |members: &[&Sample]| members.iter().map(|sample| sample.1).sum();
    let groups = groups.into_iter().map(|(name, members)| (name, sum(&members), members));
    let mut groups: Vec<(_, f64, _)> = groups.filter(|group| group.1 >= least).collect();
    groups.sort_by(|a, b| b.1.total_cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
    groups
}

/// How often each address ran inside an update, and the number of updates. The image reads the
/// instruction counter just before each update and just after it.
fn trace(image: &Image) -> Result<(HashMap<u32, u64>, u64)> {
    let mut emulator = image.emulator();
    emulator.args(["-d", "in_asm,exec,nochain"]).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut emulator = emulator.spawn()?;
    let log = BufReader::with_capacity(1 << 20, emulator.stderr.take().ok_or("no trace")?);

    // Each block's addresses, and whether the instruction at each reads the counter.
    let mut blocks: HashMap<u32, Vec<(u32, bool)>> = HashMap::new();
    let mut listing = Vec::new();
    let mut runs = HashMap::new();
    let mut readings = 0;
    let address = |digits: Option<&str>| u32::from_str_radix(digits?, 16).ok();
    for line in log.lines() {
        let line = line?;
        if let Some(rest) = line.strip_prefix("0x") {
            let address = address(rest.split(':').next()).ok_or("an unreadable listing")?;
            listing.push((address, rest.contains("minstret")));
        } else if line.starts_with("Trace") {
            let start = address(line.split('/').nth(1)).ok_or("an unreadable trace")?;
            // A block is listed just before it first runs.
            if !listing.is_empty() {
                blocks.insert(start, std::mem::take(&mut listing));
            }
            for &(address, reads_counter) in blocks.get(&start).ok_or("an unlisted block")? {
                if reads_counter {
                    readings += 1;
                } else if readings % 2 == 1 {
                    *runs.entry(address).or_default() += 1;
                }
            }
        }
    }
    let end = emulator.wait_with_output()?;
    if !end.status.success() || readings == 0 {
        return Err(format!("the image failed:\n{}", String::from_utf8_lossy(&end.stdout)).into());
    }
    Ok((runs, readings / 2))
}

/// The frames at each address, from the outermost in. Those of other projects are left out.
fn frames(image: &Image, addresses: &[u32]) -> Result<Vec<Vec<Frame>>> {
    let symbolize = |options: &[&str]| {
        let addresses = addresses.iter().map(|address| format!("{address:#x}"));
        let mut command = Command::new("llvm-symbolizer");
        output(command.args(options).arg("--obj").arg(image.path()).args(addresses))
    };
    let (stacks, symbols) = (symbolize(&["--functions=short"])?, symbolize(&["--no-inlines"])?);
    let root = format!("{}/", std::fs::canonicalize("..")?.display());
    let frame = |lines: &[&str]| {
        let (line, _column) = lines[1].strip_prefix(&root)?.rsplit_once(':')?;
        Some(Frame { function: lines[0].split('<').next()?.into(), line: line.into() })
    };
    let stack = |(stack, symbol): (&str, &str)| {
        let lines: Vec<&str> = stack.lines().collect();
        let mut frames: Vec<Frame> = lines.rchunks(2).filter_map(frame).collect();
        if frame(&lines[lines.len() - 2..]).is_none() {
            // `memcpy` and its like have a symbol, but no debug information.
            let function = match lines[lines.len() - 2] {
                "??" => symbol.lines().next().unwrap_or_default(),
                name => name.split('<').next().unwrap_or_default(),
            };
            frames.insert(0, Frame { function: function.into(), line: "elsewhere".into() });
        }
        frames
    };
    Ok(stacks.trim_end().split("\n\n").zip(symbols.split("\n\n")).map(stack).collect())
}
