// MathJax's settings. Without its noErrors and noUndefined extensions, it marks a faulty formula.
window.MathJax = {
  jax: ["input/TeX", "output/SVG"],
  extensions: ["tex2jax.js", "AssistiveMML.js"],
  TeX: { extensions: ["AMSmath.js", "AMSsymbols.js"] },
  tex2jax: { ignoreClass: "tex2jax_ignore", processClass: "math" },
  SVG: {
    font: "STIX-Web",
    EqnChunk: 200,
    // Break a formula by the page's width, and not by that of a table's column or a closed fold.
    linebreaks: { automatic: true, width: `${Math.min(innerWidth - 40, 780) / 19}em` },
  },
  // Break only at a relation, a sum, a comma or a wide space: never inside "ln x", a product or (a + b).
  AuthorInit() {
    MathJax.Hub.Register.StartupHook("SVG multiline Ready", () => {
      const allow = (kind, isPlace) => {
        const { prototype } = MathJax.ElementJax.mml[kind];
        const better = prototype.SVGbetterBreak;
        prototype.SVGbetterBreak = function (...search) {
          return isPlace(this) && better.apply(this, search);
        };
      };
      const text = node => (node?.type === "mo" ? node.data.join("") : "");
      const isInParentheses = sign => {
        const before = sign.parent.data.slice(0, sign.parent.data.indexOf(sign)).map(text).join("");
        return before.split("(").length > before.split(")").length;
      };
      allow("mo", sign => /^[=<>≤≥≈∝←+−,;]$/.test(text(sign)) && !isInParentheses(sign));
      allow("mspace", space => parseFloat(space.Get("width")) >= 1);
    });
  },
  messageStyle: "none",
  showMathMenu: false,
};
