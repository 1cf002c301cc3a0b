//! No files of `src` import each other in a circle, and neither do its top modules.
//!
//! A folder's `mod.rs` and the files below it are one unit, so those files may use what the `mod.rs` defines.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The names from the crate's root down to a module or an item.
type Route = Vec<String>;
type Graph = BTreeMap<Route, BTreeSet<Route>>;

#[derive(Default)]
struct Module {
    imports: Vec<Route>,
    reexports: Vec<Route>,
}

/// `a::{b, c::d as e}` as `a::b` and `a::c::d`.
fn expand(tree: &str) -> Vec<String> {
    let Some((stem, list)) = tree.split_once('{') else {
        return Vec::from_iter(tree.split_whitespace().next().map(str::to_owned));
    };
    let mut depth = 0;
    let branches = list.trim_end().strip_suffix('}').unwrap().split(|letter| {
        depth += i32::from(letter == '{') - i32::from(letter == '}');
        letter == ',' && depth == 0
    });
    branches.flat_map(expand).map(|branch| format!("{}{branch}", stem.trim())).collect()
}

/// Paths into other crates come out as items of the module itself, and so lead nowhere.
fn absolute(module: &Route, path: &str) -> Route {
    let mut route = module.clone();
    for name in path.split("::") {
        match name {
            "crate" => route.clear(),
            "super" => drop(route.pop()),
            "self" => {}
            _ => route.push(name.to_owned()),
        }
    }
    route
}

fn parse(route: &Route, text: &str) -> Module {
    let without_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code = Vec::from_iter(without_tests.lines().filter(|line| !line.trim_start().starts_with("//"))).join("\n");
    let mut module = Module::default();
    for statement in code.split(';') {
        let used =
            statement.split_once("use ").filter(|(before, _)| before.is_empty() || before.ends_with(['\n', ' ']));
        match used {
            Some((before, tree)) if !before.contains('"') && !tree.contains(['"', '(']) => {
                let is_public = before.rsplit('\n').next().unwrap().contains("pub");
                let list = if is_public { &mut module.reexports } else { &mut module.imports };
                list.extend(expand(tree).iter().map(|path| absolute(route, path)));
            }
            _ => {
                let paths = words(statement).filter(|word| word.starts_with("crate::") || word.starts_with("super::"));
                module.imports.extend(paths.map(|path| absolute(route, path)));
            }
        }
    }
    module.imports = module.imports.iter().flat_map(|import| items_used(import, &code)).collect();
    module
}

/// Names and paths.
fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|letter: char| !letter.is_alphanumeric() && !"_:".contains(letter))
}

/// After `use super::overlay`, the code depends on what it names through that, such as `overlay::Message`.
fn items_used(import: &Route, code: &str) -> Vec<Route> {
    let prefix = format!("{}::", import.last().map_or("crate", String::as_str));
    let items = Vec::from_iter(words(code).filter_map(|word| Some(absolute(import, word.strip_prefix(&prefix)?))));
    if items.is_empty() { vec![import.clone()] } else { items }
}

fn read(folder: &Path, route: &Route, modules: &mut BTreeMap<Route, Module>) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let own = if ["mod", "lib"].contains(&name) { route.clone() } else { absolute(route, name) };
        if path.is_dir() {
            read(&path, &own, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") && name != "tests" {
            modules.insert(own.clone(), parse(&own, &std::fs::read_to_string(&path).unwrap()));
        }
    }
}

/// The module that defines an item, through any re-exports.
fn home(item: &Route, modules: &BTreeMap<Route, Module>) -> Route {
    let length = (0..=item.len()).rfind(|&length| modules.contains_key(&item[..length])).unwrap();
    let reexport = modules[&item[..length]].reexports.iter().find(|route| route.last() == item.get(length));
    match reexport {
        Some(route) if route != item => home(route, modules),
        _ => item[..length].to_vec(),
    }
}

/// What is left once all nodes that import nothing, or that nothing imports, have been taken away.
fn circles(mut graph: Graph) -> Vec<String> {
    loop {
        let before = graph.clone();
        graph.retain(|node, imports| {
            imports.iter().any(|import| before.contains_key(import)) && before.values().any(|by| by.contains(node))
        });
        if graph.len() == before.len() {
            return graph.keys().map(|route| route.join("::")).collect();
        }
    }
}

#[test]
fn no_imports_run_in_a_circle() {
    let mut modules = BTreeMap::new();
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &Route::new(), &mut modules);
    let mut files = Graph::new();
    let mut layers = Graph::new();
    for (route, module) in modules.iter().filter(|(route, _)| !route.is_empty()) {
        for import in module.imports.iter().map(|item| home(item, &modules)).filter(|home| !route.starts_with(home)) {
            if route[0] != import[0] {
                layers.entry(route[..1].to_vec()).or_default().insert(import[..1].to_vec());
            }
            files.entry(route.clone()).or_default().insert(import);
        }
    }
    // `Context` is defined in `protocol/context.rs`, and is imported through a re-export.
    let named = |path| absolute(&Route::new(), path);
    assert!(files[&named("protocol::relay")].contains(&named("protocol::context")));
    assert_eq!(circles(files), [""; 0]);
    assert_eq!(circles(layers), [""; 0]);
}

#[test]
fn a_circle_is_found_among_other_imports() {
    let edges = [("a", "b"), ("b", "c"), ("c", "b"), ("d", "e")];
    let graph = edges.map(|(from, to)| (vec![from.to_owned()], BTreeSet::from([vec![to.to_owned()]])));
    assert_eq!(circles(graph.into()), ["b", "c"]);
}
