#import "data.typ": *

#set document(title: "[Re] Prediction of Locally Stationary Data Using Expert Advice", date: none)
#set page(paper: "a4", margin: (x: 2.2cm, y: 2.1cm), numbering: "1")
#set text(11pt, lang: "en", region: "gb")
#set par(justify: true)
#set heading(numbering: "1.1")
#set math.equation(numbering: "(1)")
#show figure.caption: set text(9pt)
#show figure.where(kind: table): set figure.caption(position: top)

#let setting(key) = fixed(number("experiment_settings", key), 0)
#let long(key) = fixed(cell("experiment_final", key, "mean"), 2)
#let short(key) = fixed(cell("experiment_short_final", key, "mean"), 1)
#let study = rows("study") + rows("study_decaying")
#let furthest(cells) = fixed(calc.max(..column(cells, "percent").map(calc.abs)), 2) + "%"
#let real = rows("real_series_summary")

#align(center)[
  #text(16pt, weight: "bold")[\[Re\] Prediction of Locally Stationary Data \ Using Expert Advice]

  A replication report of the `gmpp` project
]

#pad(x: 1cm, text(10pt)[
  *Abstract.* V'yugin and Trunov [1] forecast a stream that switches among unknown laws by fitting a
  new local model at every step and aggregating them all. We implemented their algorithm, GMPP,
  derived its bounds again and tested each numerically. The algorithm is sound, and its regret grows
  as $k ln T$ for $k$ switches, as they say. Several printed formulas need repair, and the main
  theorem needs a new proof, which also tightens it. The experiment replicates in kind, with
  settings that we had to choose, and we match all #study.len() figures in a table of an independent
  study to within #furthest(study). At the learning rate that the guarantee requires, GMPP adapts
  slowly; we report what it takes to make the idea competitive on real series.

  *Status.* The code, the corrections and this text were written by a language model. No one has
  refereed them. Every result below is read from files that the project's notebooks write.
])

= The method

At step $t$ the forecaster sees a signal $x_t$, says $gamma_t$, then sees $y_t in [a, b]$ and loses
$h_t = (gamma_t - y_t)^2$. Expert $i$ is a ridge regression, fitted at step $i$ on the window of rows
before it and never changed. It says $f_(i,t)$ and loses $l_(i,t)$. Capitals denote totals. An expert
whose window lay inside one regime stays useful whenever that regime holds, and nobody has to detect
the boundaries.

Every expert, born or not, has a weight $w_(i,t)$, which starts at the prior
$pi_i = 1 slash (c (i+1) ln^2 (i+1))$. The _mixloss_ of a step and Vovk's forecast [2] are

$ m_t (y) = -1/eta ln sum_i w_(i,t) e^(-eta (f_(i,t) - y)^2), quad
  gamma_t = (a+b)/2 + (m_t (a) - m_t (b)) / (2(b-a)). $

If $eta <= 2 slash (b-a)^2$, then $h_t <= m_t = m_t (y_t)$. An unborn expert is deemed to say $gamma_t$.
Its term then cancels from this requirement, so $gamma_t$ can be computed from the born alone. After the
outcome, the weights take a loss update and a mixing update, as in Fixed Share [3]:

$ tilde(w)_(i,t) = w_(i,t) e^(-eta (l_(i,t) - m_t)), quad
  w_(i,t+1) = (1 - alpha_t) tilde(w)_(i,t) + alpha_t pi_i, quad alpha_t = 1/(t+1). $

Mixing Past Posteriors [4] replaces $pi$ in the last term by an average of the earlier $tilde(w)_s$. The aim
is small regret against a _composite expert_ $E$, which follows experts $i_0, dots, i_k$ on segments that
start at $t_0 = 1, t_1, dots, t_k$.

#picture("recurring", width: 80%)[Why mixing matters. Among many experts, three take turns to be right. The Aggregating
  Algorithm (AA) does not mix, Fixed Share pays for every switch alike, and Mixing Past Posteriors (MPP) pays less for a return.]

The paper assumes that the horizon $T$ is known, and notes that each step touches every expert. Neither
is necessary. The unborn have all suffered the same losses, so their weights stay in proportion to
their priors, and one number holds them. And a full pool can merge an expert into a similar one, its
heir: that is exactly GMPP on experts who repeat their heir's forecasts once merged, so every bound
survives for those experts.

= What we had to choose

The paper fixes #setting("generators") linear generators, #setting("segments") segments and standard
normal noise. It gives no other value and prints no result. We use #setting("steps") steps in equal
segments, #setting("features") standard normal features, generators of length #setting("norm") in
random directions, a window of #setting("window") rows, a ridge penalty of
#number("experiment_settings", "ridge"), and #setting("seeds") seeds. An expert says 0 until its window
is full. Normal noise is unbounded, so no interval $[a, b]$ fixed in advance is sure to meet the theorem's
premise. We take the range of each stream's outcomes, which is hindsight in the algorithm's favour.

= Results

== The experiment

@experiment is our version of the figure that the paper describes. GMPP ends with a mean loss of
#long("GMPP"), against #long("composite expert") for the best composite expert on the true segments and
#long("always 0") for always saying 0. The corrected bound, #long("corrected bound"), is informative. The
paper's comparator may use an expert born inside a segment. Restricted to experts born before it, the
comparator loses #long("composite of earlier experts"), since it has nothing for a generator's first
visit. @weights shows the mechanism that the paper proposes: when a generator returns, so does weight
on the experts of its earlier visit.

#picture("experiment")[Mean loss up to each step. Lines are means over the seeds, and bands span them.] <experiment>

#picture("weights", width: 74%)[Where the weight lies, by the experts' birth, on one stream. Blocks below the
  diagonal are old experts recalled.] <weights>

The price of a switch is fixed by the range of the outcomes, not by the length of a segment. On
#setting("short_steps") steps the bound is #short("corrected bound"), above the #short("always 0") of saying
0, and GMPP loses #short("GMPP") where the composite expert loses #short("composite expert").

== An independent study

Kunin-Bogoiavlenskii, Zukhba and Zukhba [5] published GMPP's regret on four seeded streams, for a range
of priors and mixing schemes. We rebuilt the streams and reran their table (@study). Their code mixes
past weights taken after the mixing update, where the paper takes them before it; this can account for
small differences in the last three columns, but not in the first, which we have not traced.

#let mixings = ("start", "uniform", "decaying", "increasing")
#listing(
  ("Prior", ..mixings.map(name => (name, "±%")).flatten()),
  study.filter(row => row.mixing == "start").map(first => (
    if first.prior == "paper" [the paper's] else { $i^(#first.prior.slice(2).replace("-", "−"))$ },
    ..mixings.map(name => {
      let row = study.find(row => row.mixing == name and row.prior == first.prior)
      (fixed(row.ours, 0), fixed(row.percent, 2))
    }),
  )),
)[Our mean regret under each mixing scheme, and its difference from the published figure.] <study>

#let varied(name) = rows("sensitivity").filter(row => row.setting == name)
#let best(name) = varied(name).sorted(key: row => float(row.start)).first()
@sensitivity varies one setting at a time on those streams. With the paper's mixing, the best window
tried is #best("window").value rows and the best constant $alpha$ is #best("alpha").value. The learning rate
matters most: at #best("eta").value times the safe rate the loss falls from
#fixed(varied("eta").first().start, 0) to #fixed(best("eta").start, 0). Beyond that it rises steeply, as the
substitution function comes to heed extreme experts however light they are.

#picture("sensitivity")[Loss on the study's streams against the window, the sharing rate and the learning rate.] <sensitivity>

= Corrections

The ideas of the paper stand. What follows are slips of the kind that a preprint is apt to have, listed
so that others need not find them again.

*The main theorem.* By the loss update, $eta (m_t - l_(i,t)) = ln (tilde(w)_(i,t) slash w_(i,t))$. Sum this along
$E$. Within a segment the sum telescopes, at a cost of $-ln (1 - alpha_(t-1))$ a step, and a segment opens with a
weight of at least $alpha_(t-1) pi_i$. With $alpha_t = 1 slash (t+1)$, and experts born by step $T$, this gives

$ eta (M_T - L_T (E)) <= sum_(j=0)^k ln 1/pi_(i_j) + ln T + sum_(j=1)^k ln (t_j - 1)
  <= (k+1) ln 1/pi_T + ln T!/((T-k-1)!). $ <bound>

The printed proof sums the costs of the switches at the wrong steps and with the wrong sign. The printed
bound nevertheless follows from @bound when $k <= T - 2$; for $k = T - 1$ it contains $ln 0$. Its conclusion, that the
average regret tends to zero, should be an upper limit of _at most_ zero, given that $k ln T = o(T)$. A planted
sequence with #fixed(number("tightness", "switches"), 0) switches in #fixed(number("tightness", "steps"), 0)
steps drives GMPP's regret to #percent(number("tightness", "harmonic_bound")) of the middle expression,
#percent(number("tightness", "worst_case_bound")) of the last, and #percent(number("tightness", "printed_bound"))
of the printed bound. On such sequences the regret does grow as $k ln T$ (@growth).

#picture("growth", width: 72%)[GMPP's regret against a planted composite expert with $k$ switches.] <growth>

*Formulas that cannot be implemented as printed.* The first definition of the mixloss lacks its logarithm.
The first prior has a factor 2, and so sums to 2. The brackets given for $c$ do not contain it. The ridge formula
needs the signals in rows, not columns. The mixing update names $tilde(w)_(i,1)$ for the prior, which happens to
be equal to it.

*The checks.* @statements covers every numbered statement. We used random sequences, an adaptive adversary and long
planted sequences. Where a bound is a sum along the path, dynamic programming finds the composite expert that
leaves the least slack, so a case covers them all. The same checks reject deliberately wrong bounds and
algorithms. @counterexamples gives a case against each statement that fails.

#listing(
  ("Statement", "As printed", "As corrected", "Cases", "Least slack"),
  rows("statements").map(row => (..row.values().slice(0, 4), fixed(row.at("least slack"), 3))),
  text-columns: 3,
)[The statements, and the least slack (times $eta$) that any case left the corrected form. The last three are
  further bounds, named as in the library.] <statements>

#listing(
  ("Claim that left ≤ right", "Left", "Right"),
  rows("counterexamples").map(row => (row.statement, fixed(row.left, 3), fixed(row.right, 3))),
)[Counterexamples, for outcomes in $[0, 1]$ and $eta = 2$. The third breaks a premise, not a statement.] <counterexamples>

= Beyond the paper: real series

#let ladder = rows("ladder")
#let over(name) = column(real, name)
#let lost(name) = over(name).filter(ratio => ratio > 1).len()
We compared on #real.len() real series that ship with statsmodels and river. The rivals are the last value, three
river models, and the best in hindsight of several running ridge fits. Faithful GMPP's RMSE is
#fixed(ladder.first().at("real, geometric mean"), 2) times the best rival's, in geometric mean. @ladder changes one thing
at a time on the way to `AutoGMPP`, which keeps the pool of local experts but needs no bounds and no tuning. The largest
gain comes from scaling the update by the size of recent errors. Real series drift more than they switch, and the
later rungs serve them.

#listing(
  ("", "Loss, the study's streams", "Real series: mean ratio", "Worst ratio"),
  ladder.map(row => (row.rung, fixed(row.at("study loss"), 0), ..row.values().slice(2).map(v => fixed(v, 3)))),
)[From GMPP to AutoGMPP. Ratios are of RMSE to the best rival's. The first rung has a longer window than the
  study's.] <ladder>

AutoGMPP's RMSE is #fixed(geometric-mean(over("over best of river")), 2) times that of the best river model, in geometric
mean, and above it on #lost("over best of river") series. Against the best of all rivals it loses on
#lost("over best rival") of the #real.len() (@real), by at most #percent(calc.max(..over("over best rival")) - 1). Those are short
or nearly unpredictable series, and none of them was among those on which its constants were chosen, so the starred results
flatter it. Its guarantee holds for any data, but is weaker than the paper's: it bounds regret weighted by each row's
learning rate, against its members and not against single experts of the pool.

#picture("real_series", width: 76%)[RMSE over the best rival's. Starred series were used in designing AutoGMPP.] <real>

= What did not replicate

- *The paper's own figure*, for want of settings and results to compare with. Ours agrees with its description.
- *The guarantee under the experiment's noise*, which is unbounded. We meet the premise only by taking the bounds from the data.
- *Theorem 4 as printed* at $k = T - 1$, and its limit as an equality.
- *Small average loss on short streams.* It needs segments that are long compared with $(b-a)^2 ln T$, measured in units of the
  loss that a good expert saves per step.

We are grateful to the authors for an algorithm that is simple, sound and rewarding to build on.

#heading(numbering: none)[References]
#set text(9pt)
#set enum(numbering: "[1]")
+ V. V'yugin and V. Trunov. Prediction of locally stationary data using expert advice. arXiv:2310.19591, 2023.
+ V. Vovk. A game of prediction with expert advice. _Journal of Computer and System Sciences_ 56, 1998.
+ M. Herbster and M. Warmuth. Tracking the best expert. _Machine Learning_ 32, 1998.
+ O. Bousquet and M. Warmuth. Tracking a small set of experts by mixing past posteriors. _Journal of Machine Learning Research_ 3, 2002.
+ S. M. Kunin-Bogoiavlenskii, A. V. Zukhba and R. D. Zukhba. Influence of hyperparameters on online aggregation with countable experts. GitHub repository `intsystems/2024-Project-125`, 2024.
