//! The rows of a pattern whose points arrive in turn. Each arrival gives new statistics to the nodes
//! that it reaches, and those hold until another changes them.

use super::rows::{RowBuilder, Rows, Runs};
use crate::Result;
use crate::geometry::{CellList, Point};
use crate::model::{NOBODY, Site};
use crate::quadrature::data::Pattern;
use crate::runtime::Monitor;

impl RowBuilder<'_> {
    /// The points are numbered here by their arrival.
    pub(super) fn build_in_turn(&mut self, pattern: &Pattern, monitor: &Monitor) -> Result<Rows> {
        let (gibbs, mark, order) = (self.gibbs, self.mark, pattern.arrivals());
        let (points, marks): (Vec<Point>, Vec<u8>) =
            order.iter().map(|&index| (pattern.points[index], pattern.marks[index])).unzip();
        let reached = self.find_nodes(&points, &marks);
        let discs = Runs::sorted(points.len(), || {
            (0..).zip(&self.cover.spans).map(|(index, span): (u32, _)| (span.point, index))
        });
        let list = CellList::around(&points, gibbs.search_radius());
        let mut configuration = gibbs.configuration(list, Vec::new());
        let (mut site, mut own_codes, mut own) = (Site::default(), Vec::new(), Vec::new());
        let (mut nodes, mut lives, mut starts) = (Vec::new(), Vec::<[u32; 2]>::new(), vec![0]);
        // For each node, its latest state and the last arrival that looked at it.
        let (mut latest, mut sources) = (vec![[NOBODY; 2]; self.cover.nodes.len()], Vec::new());
        self.codes.clear();
        for (arrival, &index) in order.iter().enumerate() {
            monitor.check()?;
            configuration.gather(points[arrival], marks[arrival], NOBODY, &mut site);
            if index < pattern.used && marks[arrival] == mark {
                gibbs.statistics(&configuration, &mut site, &mut own_codes);
                own.push((index as u32, self.tiling.own_node(points[arrival]), own_codes.len()));
            }
            configuration.place(&site);
            sources.clear();
            sources.push(arrival);
            gibbs.add_changed_neighbours(&configuration, arrival as u32, &mut sources);
            let spans = sources.iter().flat_map(|&source| discs.run(source));
            let spans = spans.map(|&span| self.cover.spans[span as usize]);
            for slot in spans.flat_map(|span| span.slot..span.slot + span.length) {
                let ([state, seen], location) = (latest[slot], self.locations[slot]);
                if seen == arrival || self.cover.nodes[slot].share == 0.0 {
                    continue;
                }
                latest[slot][1] = arrival;
                let earlier =
                    reached.run(slot).iter().take_while(|&&near| near as usize <= arrival);
                site.set(location, mark, earlier.copied(), &points, &marks);
                let first = self.codes.len();
                gibbs.statistics(&configuration, &mut site, &mut self.codes);
                let before = lives
                    .get(state)
                    .map_or(0..0, |_| starts[state] as usize..starts[state + 1] as usize);
                if self.codes[before] == self.codes[first..] {
                    self.codes.truncate(first);
                    continue;
                }
                lives.get_mut(state).into_iter().for_each(|life| life[1] = own.len() as u32);
                latest[slot][0] = nodes.len();
                nodes.push(self.cover.nodes[slot]);
                lives.push([own.len() as u32, u32::MAX]);
                starts.push(self.codes.len() as u32);
            }
        }
        lives.iter_mut().for_each(|life| life[1] = life[1].min(own.len() as u32));
        nodes.extend(own.iter().map(|point| point.1));
        starts.extend(own.iter().map(|point| (self.codes.len() + point.2) as u32));
        Ok(Rows {
            nodes,
            explained: own.iter().map(|point| point.0).collect(),
            statistics: Runs { items: [self.codes.as_slice(), &own_codes].concat(), starts },
            used: pattern.used,
            lives: Some(lives),
            ..Rows::default()
        })
    }
}
