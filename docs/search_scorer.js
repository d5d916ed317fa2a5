// Sphinx gives a heading that holds the whole query no more weight than a page with one of its words in any heading.
// This puts such a heading first. The other weights are Sphinx's own, which a scorer has to repeat.
var Scorer = {
  score: ([, , , , score, , kind]) => (kind === "title" ? score + 10 : score),
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: { 0: 15, 1: 5, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
};
