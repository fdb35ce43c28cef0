/// For each item, the number of its connected set, in order of first appearance.
pub fn components(count: usize, links: impl IntoIterator<Item = [usize; 2]>) -> Vec<usize> {
    let mut parents: Vec<usize> = (0..count).collect();
    for link in links {
        let [a, b] = link.map(|mut item| {
            while parents[item] != item {
                parents[item] = parents[parents[item]];
                item = parents[item];
            }
            item
        });
        parents[a.max(b)] = a.min(b);
    }
    let mut sets = 0;
    for item in 0..count {
        let is_root = parents[item] == item;
        parents[item] = if is_root { sets } else { parents[parents[item]] };
        sets += usize::from(is_root);
    }
    parents
}
