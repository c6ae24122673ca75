#import "data.typ": *

#set document(title: "[Re] Prediction of Locally Stationary Data Using Expert Advice", date: none)
#set page(paper: "a4", margin: (x: 2.2cm, y: 2.1cm), numbering: "1")
#set text(11pt, lang: "en", region: "gb")
#set par(justify: true)
#set heading(numbering: "1.1")
#set math.equation(numbering: "(1)")
#show figure.caption: set text(9pt)
#show figure.caption: it => block(align(left, it))
#show figure: set block(above: 1.4em, below: 1.4em)
#show figure.where(kind: table): set figure.caption(position: top)
#show table: set par(justify: false)

#let setting(key) = fixed(number("experiment_settings", key), 0)
#let long(key) = cell("experiment_final", key, "mean")
#let short(key) = cell("experiment_short_final", key, "mean")
#let lengths = rows("experiment").map(row => row.step).dedup()
#let at-length(T, name) = mean(column(rows("experiment").filter(row => row.step == T), name))
#let switches = fixed(number("experiment_settings", "segments") - 1, 0)
#let study = rows("study") + rows("study_decaying")
#let furthest(cells) = fixed(calc.max(..column(cells, "percent").map(calc.abs)), 2) + "%"
#let told(method, streams) = fixed(story(method, streams), 2)
#let tighter = rows("variants").filter(row => row.variant != "without refund")
#let rejected = tighter.filter(row => row.rejected == "True")

#align(center)[
  #text(16pt, weight: "bold")[\[Re\] Prediction of Locally Stationary Data \ Using Expert Advice]

  A replication report of the `gmpp` project
]

#pad(x: 1cm, text(10pt)[
  *Abstract.* V'yugin and Trunov @paper forecast a stream that switches among unknown laws by fitting a
  new local model at every step and aggregating them all. We implemented their algorithm, GMPP,
  derived its bounds again and tested each numerically. The theorem holds: the regret is of the order of $k ln T$ for $k$ switches
  in $T$ steps. Under log loss GMPP turns out to be Mourtada and Maillard's GrowingMarkovHedge @mourtada, and with uniform mixing their
  GrowingSleepingMarkovHedge, and their tighter bound carries over.
  We list some misprints and two missing premises, repair two sums in the proof, and match all #study.len()
  figures in a table of another group's study to within #furthest(study). But as printed, the method pays dearly for each switch.
  In all #rows("experiment").len() runs of the paper's experiment, with settings that we had to choose, it loses to its own newest expert
  used alone. Two changes inside the paper's framework mend this on simulated streams: log loss, and experts that go on learning. On short
  ones, with uniform mixing, they take the mean squared error from #told("GMPP as printed", "short") to #told("+ uniform past", "short"), where the newest expert has
  #told("newest expert", "short") and a Bayesian change point detector #told("BOCPD", "short"), both tuned. Where no law returns, GMPP is
  #percent(cell("story_paired", "no_returns", "ratio") - 1) worse than that detector. On a real demand series it loses to plain forecasters, until they join its pool as experts.
  Its leading experts also serve to find a stream's regimes.

  *Status.* The code, the corrections and this text were written by a language model. No person has
  refereed them, and the authors have not been consulted. Every result below is read from files that the
  project's notebooks write.
])

= The method and its guarantee

At step $t$ the forecaster sees a signal $x_t$, says $gamma_t$, then sees the outcome $y_t$ and loses
$h_t = lambda(gamma_t, y_t)$. Expert $i$ is a ridge regression, _born_ at step $i$: it is fitted on the window of rows
before that step and never changed. It says $f_(i,t)$ and loses $l_(i,t)$. Capitals denote totals over $T$ steps. An expert
whose window lay under one law is useful whenever that law holds, and nobody has to detect the boundaries.
The aim is small _regret_ $H_T - L_T (E)$ against a _composite expert_ $E$, which follows experts $i_0, dots, i_k$ on
segments that start at steps $t_0 = 1, t_1, dots, t_k$.

Every expert, born or not, has a weight $w_(i,t)$, which starts at the prior

$ pi_i = 1/(c (i+1) ln^2 (i+1)), quad "where" c = sum_(i >= 1) 1/((i+1) ln^2 (i+1)) approx 2.10974 $

makes the weights sum to 1. Given a learning rate $eta$, the _mixloss_ of an outcome $y$ is
$g_t (y) = -eta^(-1) ln sum_i w_(i,t) e^(-eta lambda(f_(i,t), y))$, and $m_t = g_t (y_t)$. A loss is _mixable_ if some
forecast, the _substitution_, loses at most $g_t (y)$ whatever $y$ is. The paper works with square loss on outcomes in
$[a, b]$, which is mixable up to the _safe rate_ $eta = 2 slash (b-a)^2$, with Vovk's substitution

$ gamma_t = (a+b)/2 + (g_t (a) - g_t (b)) / (2(b-a)). $

An unborn expert is deemed to say $gamma_t$. Its term then cancels from the requirement on $gamma_t$, so the forecast can
be computed from the born alone. @algorithm is the whole method.

#figure(
  kind: "algorithm",
  supplement: "Algorithm",
  block(width: 100%, stroke: (y: 0.8pt), inset: (x: 4pt, y: 7pt), align(left, text(10pt)[
    *Given* a mixable loss $lambda$ with its rate $eta$, the prior $pi$, and $alpha_t = 1 slash (t+1)$. *Start* with $u = 1$.
    *For* $t = 1, 2, dots$:
    + *Birth.* Fit expert $t$ on the window before step $t$, and give it the weight $w_t = u pi_t$.
    + *Forecast.* See $x_t$. Say the substitution $gamma_t$ of $f_(1,t), dots, f_(t,t)$, with weights in proportion to $w_1, dots, w_t$.
    + *Losses.* See $y_t$. Expert $i <= t$ loses $l_(i,t) = lambda(f_(i,t), y_t)$, and the unborn lose $h_t = lambda(gamma_t, y_t)$.
    + *Loss update.* With $Z = sum_(i <= t) w_i e^(-eta l_(i,t)) + u e^(-eta h_t) sum_(i > t) pi_i$, set
      $tilde(w)_i = w_i e^(-eta l_(i,t)) slash Z$ and $tilde(u) = u e^(-eta h_t) slash Z$.
    + *Mixing update.* Set $w_i = alpha_t pi_i + (1 - alpha_t) tilde(w)_i$ for $i <= t$, and $u = alpha_t + (1 - alpha_t) tilde(u)$.
  ])),
  caption: [GMPP. The paper keeps a weight for each of $T$ experts. Here an unborn expert $i$ holds $u pi_i$, which gives the
    same forecasts. The code is `gmpp.reference.gmpp`.],
) <algorithm>

The paper takes the horizon $T$ as known, and remarks that each step touches every expert, so that in practice their
number is restricted. We drop the horizon, and give such a restriction a guarantee. The unborn
have all suffered the same losses, so their weights stay in proportion to their priors, and the one number $u$ holds them. And a
full pool can merge an expert into a similar one, its heir. That is exactly GMPP on experts who repeat their heir's
forecasts once merged, so every bound survives for those experts. All results in @results use the exact algorithm.

#block(breakable: false)[
  *Theorem* (the paper's Theorem 4, in our form). _Let the loss be mixable at the rate $eta$. For any outcomes (in $[a, b]$, under square loss) and any composite
  expert $E$ that makes $k$ switches among experts born by step $T$, we have $H_T <= M_T$ and_

  $ eta (M_T - L_T (E)) <= sum_(j=0)^k ln 1/pi_(i_j) + ln T + sum_(j=1)^k ln (t_j - 1)
    <= (k+1) ln 1/pi_T + ln T!/((T-k-1)!). $ <bound>
]

#block(breakable: false)[
  _Proof._ Mixability gives $h_t <= m_t$. By the loss update, $eta (m_t - l_(i,t)) = ln (tilde(w)_(i,t) slash w_(i,t))$, and we sum this along $E$. The
  first weight is $pi_(i_0)$. Where $E$ stays with expert $i$, the mixing update gives $w_(i,t) >= (1 - alpha_(t-1)) tilde(w)_(i,t-1)$, so within a
  segment the sum telescopes, at a cost of $-ln (1 - alpha_(t-1)) = ln (t slash (t-1))$ a step. Where $E$ switches to expert $i$, it gives
  $w_(i,t) >= alpha_(t-1) pi_i$, which costs $ln t + ln (1 slash pi_i)$. The last posterior of each segment is at most 1. If every step were a stay, the costs
  would add up to $ln T$, and a switch at step $t$ costs $ln (t-1) + ln (1 slash pi_i)$ more than a stay. That is the first inequality. For the second, the prior
  falls with $i$, and at worst the switches are the last $k$ steps. #h(1fr) $square$
]

This is the paper's own telescoping sum from its Theorem 2, with the costs of switches and of stays repaired (@statements-section). The printed bound
follows from @bound whenever $k <= T - 2$. The paper fixes $k$; as an extension, the upper limit of the regret per step is at most 0 also if $k$
grows, so long as $k ln T = o(T)$. The proof asks nothing of the experts, and nothing of the loss but mixability. @buys uses both freedoms.

= Related work

*The parts.* The weights and the substitution are Vovk's Aggregating Algorithm @vovk2001, which we follow as the paper states it. Vovk and Zhdanov @brier credit the
mixability of square loss on an interval to Haussler and others. The mixing
update is the Fixed Share of Herbster and Warmuth @herbster. Adamskiy and others @adamskiy find its exact worst-case regret on every interval, from which
tracking bounds such as @bound follow. Experts that do not forecast are the specialists of Freund and others @freund, and the paper credits its
fixed point for them to Chernov and Vovk @chernov.

*Memory.* Bousquet and Warmuth @bousquet generalised Fixed Share to Mixing Past Posteriors (MPP), which hands the share $alpha_t$ to earlier
weight vectors and so pays less for an expert that returns. The _uniform_ and _decaying_ schemes are theirs, _increasing_ was proposed in @study, and
the paper uses _start_, which is Fixed Share. Koolen, Adamskiy and Warmuth @koolen explain MPP as Bayes' rule over specialists, with an update whose
cost does not grow with time, as the survey in @robinson reports. It has been carried to infinite classes @pasteris, and to experts that learn only from the
rows on which they are followed @freezing.

*Growing sets of experts.* Shalizi and others @shalizi adapt Fixed Share to models that are fitted as the data arrive. Mourtada and Maillard
@mourtada need no tuning and no horizon for this, and @same compares GMPP with their algorithms. With equal priors and $alpha_t = 0$,
@chain there gives the newborn $1 slash (t+1)$, which is the update of Hazan and Seshadhri's Follow the Leading History before it prunes, as Assos, Brahmbhatt and Hazan @assos state it. Its experts start from nothing and
go on learning, and a fixed schedule prunes them to $O(ln t)$. The Bayesian online change point detector (BOCPD) of Adams and MacKay @adams also weighs a
learner for each starting point. Neither has a means of recalling an old law. The file `references.bib` says how much of each work we read.

= GMPP is Mourtada and Maillard's algorithm under log loss <same>

Take log loss with $eta = 1$, and experts that forecast from birth. The forecast is the weighted mixture, so $h_t = m_t$, and a loss update
leaves a sleeper's weight where it is. Hence $u$ stays at 1, and the born hold $Pi_t = pi_1 + dots + pi_t$ together.

*The paper's mixing.* In terms of the shares $v_i = w_i slash Pi_t$, the loss update is Bayes' rule among the born, and the mixing update is

$ v_(i,t+1) = (1 - alpha_t) Pi_t / Pi_(t+1) tilde(v)_(i,t) + alpha_t pi_i / Pi_(t+1) quad "for" i <= t, wide v_(t+1,t+1) = pi_(t+1) / Pi_(t+1). $ <chain>

This is equation 29 of @mourtada, which defines _GrowingMarkovHedge_; our $alpha_t$ is their $alpha_(t+1)$.

*Uniform mixing* hands the share $alpha_t$ to the mean $z_t$ of the posteriors $tilde(w)_0, dots, tilde(w)_(t-1)$. That mean takes in its next term with
the weight $1 slash (t+1)$, which is the paper's $alpha_t$. So, from $w_i = z_i = pi_i$ at birth,

$ w_(t+1) = (1 - alpha_t) tilde(w)_t + alpha_t z_t, wide z_(t+1) = alpha_t tilde(w)_t + (1 - alpha_t) z_t. $

This is their _GrowingSleepingMarkovHedge_, with both its rates $1 slash t$, the awake weights $w slash 2$ and the asleep weights $z slash 2$. We take it as they
define it, by their Algorithm 3. The shorter recursion in their section 6.2 rescales the born to a total of 1 and not $Pi_t$, and gives other forecasts.
Tests hold both equalities to twelve digits, against literal implementations of their algorithms. Under square loss the weights differ: whenever GMPP
beats the mixloss, $u$ grows, and later newborns start heavier.

*Their bound* carries over to every mixable loss. Since $h_t <= m_t$, we have $u >= 1$, and the proof of @bound can be tightened twice. A switch at step $t$ to an
expert $i >= t$ finds $w_(i,t) >= pi_i$, with no factor $alpha_(t-1)$. And the last posterior of segment $j$ is at most $Pi_(n_j)$, where $n_j$ is the later of its last step and $i_j$, since
the experts after $n_j$ hold at least their priors. So for the paper's mixing,

$ eta (M_T - L_T (E)) <= sum_(j=0)^k ln Pi_(n_j) / pi_(i_j) + sum_(j >= 1: i_j < t_j) ln 1/alpha_(t_j - 1) + sum_("stays" t) ln 1/(1 - alpha_(t-1)). $ <newborn>

#let nats(name, path) = cell("newborn_bound", name, path)
#let saved(path) = percent(1 - nats("Mourtada and Maillard", path) / nats("the bound for this path", path))
If $E$ follows only born experts, this is their Theorem 7. It halves the leading term in the price of a switch to a newborn, from $2 ln t$ to $ln t$. For
#fixed(number("tightness", "switches"), 0) such switches in #fixed(number("tightness", "steps"), 0) steps it is #fixed(nats("Mourtada and Maillard", "to newborns"), 1), which is #saved("to newborns") below the
#fixed(nats("the bound for this path", "to newborns"), 1) of the middle expression of @bound. For switches to older experts it saves only #saved("to older experts").

= The replication <results>

== The experiment

The paper fixes #setting("generators") linear laws, #setting("segments") segments and standard
normal noise. It gives no other value and prints no result. We use equal segments, #setting("features") standard normal
features, laws whose vectors have length #setting("norm") and random directions, a window of #setting("window") rows, a ridge
penalty of #number("experiment_settings", "ridge"), and #setting("seeds") seeds. An expert born before its window
is full says 0. Normal noise is unbounded, so no interval $[a, b]$ fixed in advance is sure to meet the theorem's
premise. We take the range of each stream's outcomes, which is hindsight in the algorithm's favour. The comparator is the
paper's: on each true segment, the expert of least loss there, which may be born inside it.

#picture("experiment", width: 100%)[Left: regret per step against the length of the stream, with #switches switches. The bound
  is the one for this comparator, the middle expression of @bound. Lines are means over #setting("seeds") seeds, and bands span them. Right: the born experts'
  weight on one stream, by the law that each was fitted on; grey experts had no whole window under one law.] <experiment>

#claim(rows("experiment").all(row => float(row.regret) <= float(row.bound)))
#claim(lengths.windows(2).all(((a, b)) => at-length(b, "regret") < at-length(a, "regret")))
@experiment shows what the theorem says. As the stream grows from #fixed(lengths.first(), 0) to #fixed(lengths.last(), 0) steps with
$k$ fixed, the regret per step falls from #fixed(at-length(lengths.first(), "regret"), 1) to
#fixed(at-length(lengths.last(), "regret"), 1), and it is under the bound in all #rows("experiment").len() runs. On the longest
streams GMPP's mean loss is #fixed(long("GMPP"), 2), against #fixed(long("composite expert"), 2) for the comparator and
#fixed(long("always 0"), 2) for always saying 0, and the theorem promises at most #fixed(long("corrected bound"), 2).

#claim(rows("experiment").all(row => float(row.at("newest expert")) < float(row.GMPP)))
*The simplest rival wins.* The _newest expert_ alone is a rolling ridge fit, with the same window and penalty and no aggregation. It beats GMPP
in all #rows("experiment").len() runs. Its mean loss is #fixed(at-length(lengths.first(), "newest expert"), 2) against GMPP's
#fixed(at-length(lengths.first(), "GMPP"), 2) on the shortest streams, and #fixed(long("newest expert"), 2) against #fixed(long("GMPP"), 2) on the longest. The theorem
is not contradicted, since that rule switches at every step. But on these streams, aggregation as printed does harm.

#let price(key) = fixed(cell("experiment_prices", str(int(number("experiment_settings", key))), "price by the formula"), 0)
#claim(short("corrected bound") > short("always 0"))
*The price of a switch.* In @bound a switch at step $t$ to a recent expert costs about $(b-a)^2 (ln t + ln ln t + 1/2 ln c)$, however little
there is to gain. On the first seed, that is #price("short_steps") in the middle of a stream of #setting("short_steps") steps, and
#price("steps") in the middle of one of #setting("steps"). Short segments cannot repay it. On #setting("short_steps") steps the theorem
promises a mean loss of at most #fixed(short("corrected bound"), 1), which is above the #fixed(short("always 0"), 1) of saying 0.
GMPP itself loses #fixed(short("GMPP"), 1) there, and the comparator #fixed(short("composite expert"), 1).

#let recalled(name) = percent(mean(column(rows("recall"), name)))
#let scheme(name, key) = cell("recall_by_mixing", name, key)
#claim(number("returns", "with_returns") < number("returns", "without"))
#claim(scheme("uniform", "mean loss") < scheme("start", "mean loss"))
*Old experts.* The paper's motive for keeping every expert is that a law may return. They are recalled, but with the paper's mixing
the gain is small. On the stream of @experiment, when a law returns, experts fitted on its earlier visits hold
#recalled("earlier visits") of the born experts' weight on average, and those fitted on the present visit #recalled("this visit"). Over the
seeds, GMPP loses #fixed(number("returns", "with_returns"), 2) a step on streams of that length, and
#fixed(number("returns", "without"), 2) when no law returns. Uniform mixing raises the recalled weight on that one stream to
#percent(scheme("uniform", "weight on earlier visits")), and lowers its mean loss from #fixed(scheme("start", "mean loss"), 2) to
#fixed(scheme("uniform", "mean loss"), 2).

== Another group's study

Kunin-Bogoiavlenskii, Zukhba and Zukhba @study report GMPP's regret on four seeded streams, for a range
of priors and mixing schemes. Theirs is a student's manuscript in a public repository, with his supervisor and consultant as co-authors. It is independent
of us, but not wholly of the paper: early drafts name V'yugin as the supervisor. We rebuilt the streams and reran their table (@their-table). Their code mixes
past weights taken after the mixing update, where the paper takes them before it. This can account for
small differences under the last three schemes, but not under the first, where we have not traced them.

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
)[Our mean regret under each mixing scheme, and its difference from the reported figure. The study's four streams have 10
  features, 5 laws and outcomes within $plus.minus 40$. After one segment for each law, 2,000 rows are scored, in segments of 50 to 300. An
  expert is least squares with an intercept on 10 rows. A segment's comparator is the best expert born before it, or GMPP if that is better.] <their-table>

#let varied(name) = rows("sensitivity").filter(row => row.setting == name)
#let best(name) = varied(name).sorted(key: row => float(row.start)).first()
#let safe = varied("eta").find(row => float(row.value) == 1)
#claim(("window", "alpha").all(name => float(best("eta").start) < float(best(name).start)))
#claim(best("eta") != varied("eta").last())
@sensitivity varies one setting at a time on those streams. With the paper's mixing, the best window
tried is #best("window").value rows and the best constant $alpha$ is #decimal-of(best("alpha").value)#if best("alpha") == varied("alpha").first() [, which
is the least that we tried, so a smaller one may do better]. The learning rate
offers most: at #best("eta").value times the safe rate, and so without the guarantee, the loss falls from
#fixed(safe.start, 0) to #fixed(best("eta").start, 0). Beyond that it rises, as the
substitution comes to heed extreme experts however light they are.

#let newest-wins = rows("study_newest").filter(row => float(row.at("newest expert")) < float(row.GMPP))
#claim(calc.min(..column(rows("study_newest"), "newest expert")) < calc.min(..column(rows("study_newest"), "GMPP")))
Here too the newest expert is a strong rival. It beats the paper's GMPP at windows of #newest-wins.map(row => row.window).join(", ", last: " and ") rows, and loses at the
others tried. At its best window it loses #fixed(calc.min(..column(rows("study_newest"), "newest expert")), 0), and GMPP at its own best
#fixed(calc.min(..column(rows("study_newest"), "GMPP")), 0).

#picture("sensitivity", width: 84%)[Mean loss on the study's scored rows, against the window, the sharing rate and the learning rate,
  for two mixing schemes.] <sensitivity>

#include "improving.typ"

= The statements <statements-section>

The substance of every theorem stands. The errata are listed in chapter 5 of the notebooks (`05_bounds.ipynb`), beside our forms and with
numerical examples. Most are misprints, whose intended reading the paper itself makes plain. Two statements lack a premise: Corollary 3 needs
$i_j <= T$, and the printed Theorem 4 needs $k <= T - 2$. Two sums in that theorem's proof are wrong, and its bound has room for the repair.

#let reached(name) = percent(number("tightness", name))
*The rate is the right one.* We plant a composite expert that is always right, while every other expert is wrong by the whole range. It switches to experts that have already lost their weight. With
#fixed(number("tightness", "switches"), 0) switches in #fixed(number("tightness", "steps"), 0) steps, GMPP's regret reaches
#reached("harmonic_bound") of the middle expression of @bound and #reached("worst_case_bound") of the last. Its share of the printed bound
depends on the units, because one printed term has no $1 slash eta$. It is #reached("printed_bound") for outcomes in $[0, 1]$, and
#reached("printed_bound_wide") for a range of #fixed(number("tightness", "wide"), 0), which is near the experiment's.

#claim(rows("statements").all(row => float(row.at("least slack")) >= 0))
*The checks.* We tried to break each statement, in our form, on #fixed(number("trials", "trials"), 0) runs (@statements), and none broke. For the bounds
of Corollary 3, Theorem 4 and @newborn, dynamic programming finds the composite expert that leaves the least slack, so one run covers them all. To
see whether such checks can fail, we deleted each positive term in turn, doubled each negative one, and scaled each bound by 0.7. The runs reject
#rejected.len() of these #tighter.len() variants#if rejected.len() < tighter.len() [; the others survive because the bound is loose on these runs].

#listing(
  ("Statement", "Cases", "Least slack", "Largest ratio", "Variants rejected"),
  rows("statements").map(row => (
    row.statement,
    fixed(row.cases, 0),
    fixed(row.at("least slack"), 3),
    fixed(row.at("largest ratio"), 2),
    [#row.rejected of #row.variants],
  )),
)[The checks, under square loss on $[0, 1]$ with $eta = 2$. Short runs have random or adversarial outcomes; long ones have
  #fixed(number("trials", "length"), 0) steps and a planted comparator. A case is a run and a comparator, or for Lemma 1 and Corollary 1 a
  draw of distributions. Slack is $eta$ times the bound less the regret. The ratio is regret over bound, on long runs. The last four
  rows are the middle of @bound, its form for any $alpha_t$, a bound for uniform mixing, and @newborn.] <statements>

= What we could not replicate

- *The experiment's results.* The paper shows none. Its LaTeX source has the caption of a figure of mean losses along a stream, but that is commented out, and
  gives no values to compare with. Ours, in chapter 4 of the notebooks, agrees with the caption.
- *The guarantee under the experiment's noise.* The paper assumes outcomes in $[a, b]$, and its normal noise is unbounded. Under square loss we meet the premise only by taking the range from the data.

We are grateful to the authors for an algorithm that is simple, sound and rewarding to build on.

= Environment and run times

`make reproduce` installs the pinned packages, runs every notebook and builds this report. All streams are seeded. The decaying column
of @their-table takes minutes, so it is kept from a separate run.
#{
  let runs = rows("runs")
  let packages = (python: "Python", gmpp: "gmpp", numpy: "NumPy", scipy: "SciPy", numba: "Numba", pandas: "pandas", matplotlib: "Matplotlib")
  let environment(run) = (
    run.processor + " (" + run.cores + " cores, " + run.system + "), with "
      + packages.pairs().map(((key, name)) => name + " " + run.at(key)).join(", ", last: " and ")
  )
  [
    The notebooks took #fixed(column(runs, "seconds").sum() / 60, 1) minutes in all (@times).
    They ran on #runs.map(environment).dedup().join("; and on ").

    #listing(
      ("Notebook", "Parameters", "Seconds"),
      runs.map(run => (raw(run.notebook), if run.settings == "" [the defaults] else { run.settings }, fixed(run.seconds, 0))),
      text-columns: 2,
    )[Wall-clock time of each notebook's last run, with the start of its kernel and any compiling.] <times>
  ]
}

#set text(9pt)
#set par(spacing: 0.7em, leading: 0.5em)
#bibliography("references.bib", title: "References")
