//! The modules of the engine and of the larger crates use each other one way.

use std::path::Path;

use crate::support::*;

fn code_of(path: &Path) -> String {
    if path.is_dir() {
        return std::fs::read_dir(path)
            .unwrap()
            .map(|entry| code_of(&entry.unwrap().path()))
            .collect();
    }
    let text = std::fs::read_to_string(path.with_extension("rs")).unwrap();
    text.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

#[test]
fn each_module_uses_only_those_declared_before_it() {
    for (folder, list, prefix) in [
        ("engine/src", "lib.rs", "crate::"),
        ("engine/src/kernel", "mod.rs", "crate::kernel::"),
        ("fit/src", "lib.rs", "crate::"),
        ("python/src", "lib.rs", "crate::"),
        ("report/src", "lib.rs", "crate::"),
    ] {
        let folder = root().join("crates").join(folder);
        let list = code_of(&folder.join(list));
        let modules: Vec<&str> = list
            .lines()
            .filter_map(|line| line.strip_suffix(';')?.split_once("mod "))
            .map(|line| line.1)
            .collect();
        assert!(modules.len() > 10);
        for (index, module) in modules.iter().enumerate() {
            // The macro `table!` names public items, as any plugin would.
            let code =
                code_of(&folder.join(module)).replace("$crate::", "").replace("crate::table!", "");
            for path in code.split(prefix).skip(1) {
                let used = path
                    .split(|letter: char| !(letter.is_alphanumeric() || letter == '_'))
                    .next()
                    .unwrap();
                assert!(modules[..=index].contains(&used), "{module} uses {prefix}{used}");
            }
        }
    }
}
