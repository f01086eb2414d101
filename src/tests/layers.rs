//! The source is in layers, and no files import one another in a cycle.
//!
//! A file imports every file that one of its paths leads to, and the children that it declares.
//! So a child that imports from its own `mod.rs` closes a cycle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// From the top down. Each may import only from those after it.
const LAYERS: &str = "tests python splice instances figures solve steady limits search source \
    passes prepare choices rules cut prices simplex knapsack crossing rows exact machine error";
/// The layers that may use the crate root's re-exports.
const OUTSIDE: [&str; 2] = ["tests", "python"];

/// A path from the crate root, which is empty for the root itself.
type Module = Vec<String>;
type Imports = BTreeMap<Module, BTreeSet<Module>>;

/// Words, `::` and single marks, without comments, strings and characters.
fn tokens(mut text: &str) -> Vec<&str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let past = |from: usize, end: &str| {
            text[from..].find(end).map_or(text.len(), |at| from + at + end.len())
        };
        let hashes = text.strip_prefix('r').map(|rest| rest.bytes().take_while(|&b| b == b'#'));
        let raw = hashes.map(Iterator::count).filter(|&count| text[1 + count..].starts_with('"'));
        let (len, is_token) = match (first, raw) {
            (_, Some(count)) => (past(count + 2, &format!("\"{}", "#".repeat(count))), false),
            _ if text.starts_with("//") => (past(0, "\n"), false),
            _ if text.starts_with("/*") => (past(0, "*/"), false),
            _ if text.starts_with("::") => (2, true),
            _ if text.starts_with("'\\") => (past(3, "'"), false),
            ('\'', _) if text.chars().nth(2) == Some('\'') => (past(1, "'"), false),
            ('"', _) => {
                let mut end = 1;
                while text.as_bytes()[end] != b'"' {
                    end += 1 + usize::from(text.as_bytes()[end] == b'\\');
                }
                (end + 1, false)
            }
            _ if is_word(first) => (text.find(|c| !is_word(c)).unwrap_or(text.len()), true),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        tokens.extend(is_token.then_some(&text[..len]));
        text = &text[len..];
    }
    tokens
}

/// Reads a path, or a group of them, that goes on from `path`.
fn follow(tokens: &mut &[&str], mut path: Module, found: &mut Vec<Module>) {
    while let Some(&token) = tokens.split_off_first() {
        match token {
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" => {}
            "{" => {
                while tokens[0] != "}" {
                    follow(tokens, path.clone(), found);
                    let rest = tokens.iter().position(|&token| token == "," || token == "}");
                    *tokens = &tokens[rest.unwrap()..];
                    *tokens = tokens.strip_prefix(&[","]).unwrap_or(tokens);
                }
                *tokens = &tokens[1..];
                return;
            }
            name => path.push(name.into()),
        }
        let Some(rest) = tokens.strip_prefix(&["::"]) else { break };
        *tokens = rest;
    }
    found.push(path);
}

/// The paths within the crate that the file of `module` names.
fn paths(module: &Module, text: &str) -> Vec<Module> {
    let (tokens, mut found) = (tokens(text), Vec::new());
    // Each open brace, with the inline module that it begins: those change what `super` means.
    let (mut rest, mut open) = (&tokens[..], Vec::new());
    while !rest.is_empty() {
        let here = || {
            let inline = open.iter().flatten().map(|name: &&str| (*name).to_owned());
            module.iter().cloned().chain(inline).collect()
        };
        match rest {
            ["crate" | "super" | "self", "::" | "as", ..] => follow(&mut rest, here(), &mut found),
            ["mod", _, ";", ..] => {
                rest = &rest[1..];
                follow(&mut rest, here(), &mut found);
            }
            ["mod", name, "{", after @ ..] => {
                open.push(Some(*name));
                rest = after;
            }
            _ => match rest.split_off_first() {
                Some(&"{") => open.push(None),
                Some(&"}") => drop(open.pop()),
                _ => {}
            },
        }
    }
    found
}

/// For each file, named by its path under `src`, the other files that it imports.
fn imports(files: &[(impl AsRef<str>, impl AsRef<str>)]) -> Imports {
    let module = |name: &str| -> Module {
        let name = name.trim_end_matches(".rs").trim_end_matches("/mod");
        name.split('/').filter(|_| name != "lib").map(String::from).collect()
    };
    let texts: BTreeMap<_, _> =
        files.iter().map(|(name, text)| (module(name.as_ref()), text.as_ref())).collect();
    let file_of = |mut path: Module| {
        while !texts.contains_key(&path) && path.pop().is_some() {}
        path
    };
    let imported = |(module, text): (&Module, &&str)| {
        let others = paths(module, text).into_iter().map(file_of).filter(|other| other != module);
        (module.clone(), others.collect())
    };
    texts.iter().filter(|(module, _)| !module.is_empty()).map(imported).collect()
}

fn upward(imports: &Imports) -> Vec<String> {
    let depth = |module: &Module| LAYERS.split_whitespace().position(|layer| layer == module[0]);
    let mut faults = Vec::new();
    for (module, others) in imports {
        let name = module.join("::");
        faults.extend(depth(module).is_none().then(|| format!("{name} is in no layer")));
        for other in others {
            if other.is_empty() && !OUTSIDE.contains(&&*module[0]) {
                faults.push(format!("{name} imports from the crate root"));
            } else if !other.is_empty() && depth(other) < depth(module) {
                faults.push(format!("{name} imports {}", other.join("::")));
            }
        }
    }
    faults
}

/// The files that lead back to themselves.
fn in_cycles(imports: &Imports) -> Vec<String> {
    let returns = |&start: &&Module| {
        let (mut seen, mut open) = (BTreeSet::new(), vec![start]);
        while let Some(module) = open.pop() {
            open.extend(imports.get(module).into_iter().flatten().filter(|&to| seen.insert(to)));
        }
        seen.contains(start)
    };
    imports.keys().filter(returns).map(|module| module.join("::")).collect()
}

fn read(folder: &Path, prefix: &str, files: &mut Vec<(String, String)>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = format!("{prefix}{}", path.file_name().unwrap().display());
        if path.is_dir() {
            read(&path, &format!("{name}/"), files);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push((name, fs::read_to_string(path).unwrap()));
        }
    }
}

fn crate_imports() -> Imports {
    let mut files = Vec::new();
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), "", &mut files);
    imports(&files)
}

#[test]
fn each_layer_imports_only_from_those_below() {
    let imports = crate_imports();
    for layer in LAYERS.split_whitespace() {
        assert!(imports.contains_key(&vec![layer.to_owned()]), "{layer} was not read");
    }
    assert_eq!(upward(&imports), [""; 0]);
}

#[test]
fn no_files_import_one_another() {
    let cycles = in_cycles(&crate_imports()).into_iter();
    assert_eq!(cycles.collect::<Vec<_>>(), [""; 0]);
}

/// A small crate in good order, but for what `rows/a.rs` holds.
fn made_up(text: &str) -> Imports {
    imports(&[
        ("lib.rs", "mod cut; mod error; mod rows; pub use error::Error;"),
        ("cut.rs", "use crate::{error::Error, rows::A};"),
        ("error.rs", ""),
        ("rows/mod.rs", "mod a; mod b; mod c; pub use a::A;"),
        ("rows/a.rs", text),
        ("rows/b.rs", "use super::c::C;"),
        ("rows/c.rs", "use super::a::A;"),
    ])
}

#[test]
fn an_upward_import_is_found_however_it_is_written() {
    for text in [
        "use crate::cut::Cut;",
        "use crate::{error::{self as e, Error}, cut::{Cut, Share},};",
        "use super::super::cut::*;",
        "fn f<'a>() { let _ = ('\"', '\\'', \"\\\\\"); crate::cut::fill::<u8>(); }",
        "mod inner { use super::super::super::cut; }",
    ] {
        assert_eq!(upward(&made_up(text)), ["rows::a imports cut"], "{text}");
    }
    for text in ["use crate::Error;", "use crate::*;", "use crate as root;"] {
        assert_eq!(upward(&made_up(text)), ["rows::a imports from the crate root"], "{text}");
    }
    assert_eq!(upward(&imports(&[("new.rs", "")])), ["new is in no layer"]);
}

#[test]
fn a_cycle_is_found_however_long_it_is() {
    assert_eq!(in_cycles(&made_up("use super::c::C;")), ["rows::a", "rows::c"]);
    assert_eq!(in_cycles(&made_up("use crate::rows::b::B;")), ["rows::a", "rows::b", "rows::c"]);
    assert!(in_cycles(&made_up("use super::Item;")).contains(&"rows".into()));
}

#[test]
fn comments_strings_and_visibility_import_nothing() {
    let imports = made_up(
        r##"// crate::cut
        pub(crate) const A: [&str; 2] = ["\" crate::cut", r#"" super::b"#]; /* super::c */
        mod inner { use super::A; }"##,
    );
    assert!(upward(&imports).is_empty() && in_cycles(&imports).is_empty());
}
