//! The modules import one way, in the order of the table in docs/architecture.md.

use std::fs;
use std::path::{Path, PathBuf};

/// Stands beside the layers: it names them all, and they call it.
const BESIDE: &str = "compiled";

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The modules in the first column of the manual's first table, from the top.
fn layers() -> Vec<String> {
    let page = fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let rows = page.lines().skip_while(|line| !line.starts_with("| `"));
    let cells = rows.map_while(|row| row.split('|').nth(1));
    let names = cells.flat_map(|cell| cell.split('`').skip(1).step_by(2));
    names.map(|name| name.trim_end_matches('/').to_owned()).collect()
}

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// What the code of a file names right under the crate's root, apart from comments and tests.
/// `depth` is the number of `super`s that lead there.
fn imports(text: &str, depth: usize) -> Vec<String> {
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let code = lines.collect::<String>().replace(&"super::".repeat(depth), "crate::");
    let name = |rest: &str| match rest.split(|c: char| !c.is_alphanumeric() && c != '_').next() {
        Some("") | None => "a list of names".to_owned(),
        Some(name) => name.to_owned(),
    };
    code.split("crate::").skip(1).map(name).collect()
}

#[test]
fn imports_are_found_by_either_path() {
    let text = "use crate::a::B;\n// crate::c\nfn f() { super::super::d::e() }\nuse crate::{x, y};";
    assert_eq!(imports(text, 2), ["a", "d", "a list of names"]);
}

#[test]
fn each_module_uses_only_those_above_it() {
    let (layers, source) = (layers(), root().join("src"));
    assert!(layers.len() < 18, "with `{BESIDE}` there may be 18 modules");
    let mut faults = Vec::new();
    for file in files(&source) {
        let path = file.strip_prefix(&source).unwrap().with_extension("");
        let parts: Vec<_> = path.iter().map(|part| part.to_str().unwrap()).collect();
        if ["bin", "lib", BESIDE].contains(&parts[0]) || parts.ends_with(&["tests"]) {
            continue;
        }
        let place = layers.iter().position(|layer| layer == parts[0]);
        let allowed = &layers[..=place.unwrap_or_else(|| panic!("`{}` has no row", parts[0]))];
        let depth = parts.len() - usize::from(parts.ends_with(&["mod"]));
        for name in imports(&fs::read_to_string(&file).unwrap(), depth) {
            if name != BESIDE && !allowed.contains(&name) {
                faults.push(format!("{} uses {name}", path.display()));
            }
        }
    }
    assert_eq!(faults, [""; 0]);
}
