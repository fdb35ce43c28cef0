//! No two source files may import from each other, directly or through others.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// Modules that may use only those before them.
const LAYERS: [&str; 6] = ["runtime", "geometry", "model", "quadrature", "optimise", "estimate"];

fn source_files(folder: &Path, found: &mut Vec<PathBuf>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() { source_files(&path, found) } else { found.push(path) }
    }
}

/// The module paths that a file's code names after `crate::` or `super::`, as far as they go.
fn imports(module: &[String], code: &str) -> Vec<Vec<String>> {
    let code = code.split("#[cfg(test)]\nmod").next().unwrap();
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let words = lines.flat_map(|line| {
        line.split(|letter: char| !(letter.is_alphanumeric() || "_:".contains(letter)))
    });
    let resolve = |word: &str| {
        let mut parts = word.split("::").map(String::from);
        let start = match parts.next()?.as_str() {
            "crate" => Vec::new(),
            "super" => module.split_last()?.1.to_vec(),
            _ => return None,
        };
        Some(start.into_iter().chain(parts).collect())
    };
    words.filter_map(resolve).collect()
}

#[test]
fn imports_have_no_cycle() {
    let (root, mut files) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), Vec::new());
    source_files(&root, &mut files);
    let module = |path: &PathBuf| -> Vec<String> {
        let stem = path.strip_prefix(&root).unwrap().with_extension("");
        stem.iter()
            .map(|part| part.to_str().unwrap().into())
            .filter(|part| part != "mod" && part != "lib")
            .collect()
    };
    let modules: BTreeSet<Vec<String>> = files.iter().map(module).collect();
    // An import is an edge between the two modules where its path parts from the importer's.
    let mut edges: BTreeMap<Vec<String>, BTreeSet<Vec<String>>> = BTreeMap::new();
    for file in files.iter().filter(|file| !file.ends_with("tests.rs")) {
        let from = module(file);
        for to in imports(&from, &std::fs::read_to_string(file).unwrap()) {
            let depth = 1 + from.iter().zip(&to).take_while(|(a, b)| a == b).count();
            if depth <= from.len().min(to.len()) && modules.contains(&to[..depth]) {
                edges.entry(from[..depth].to_vec()).or_default().insert(to[..depth].to_vec());
            }
        }
    }
    for (index, layer) in LAYERS.iter().enumerate() {
        let used = edges.get(&vec![layer.to_string()]).into_iter().flatten();
        let later: Vec<_> = used.filter(|to| LAYERS[index..].contains(&to[0].as_str())).collect();
        assert!(later.is_empty(), "{layer} uses {later:?}");
    }
    while let Some(leaf) =
        edges.iter().find(|(_, used)| used.iter().all(|to| !edges.contains_key(to)))
    {
        edges.remove(&leaf.0.clone());
    }
    assert!(edges.is_empty(), "{edges:#?}");
}
