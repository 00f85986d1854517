//! Reads a tree back from its Graphviz drawing, to judge it without the crate's own check.

/// A node, with all below it.
#[derive(Debug)]
pub struct Drawn {
    pub label: u32,
    /// As written, escapes and all.
    pub keys: String,
    pub children: Vec<Drawn>,
}

impl Drawn {
    pub fn parse(dot: &str) -> Self {
        let body = dot.strip_prefix("digraph downtree {\n").unwrap().strip_suffix("}\n").unwrap();
        let (mut nodes, mut edges) = (Vec::new(), Vec::new());
        for line in body.lines().map(str::trim) {
            if let Some((name, attributes)) = line.split_once(" [shape=") {
                let (_, attributes) = attributes.split_once("xlabel=\"0x").unwrap();
                let (label, keys) = attributes.split_once("\", label=\"").unwrap();
                let keys = keys.strip_suffix("\"]").unwrap().to_owned();
                let label = u32::from_str_radix(label, 16).unwrap();
                nodes.push((name, Self { label, keys, children: Vec::new() }));
            } else {
                edges.extend(line.split_once(" -> "));
            }
        }
        // Each node comes after its parent, so the last is always complete.
        while let Some((parent, child)) = edges.pop() {
            let (name, node) = nodes.pop().unwrap();
            assert_eq!(name, child);
            let (_, parent) = nodes.iter_mut().rfind(|(name, _)| *name == parent).unwrap();
            parent.children.insert(0, node);
        }
        let [(_, root)] = nodes.try_into().expect("one node has no parent");
        root
    }

    /// This node and all below it, from left to right.
    pub fn nodes(&self) -> Vec<&Self> {
        [self].into_iter().chain(self.children.iter().flat_map(Self::nodes)).collect()
    }
}
