// Finding one's way on the site: the sidebar, the drawers of a phone, and wide boxes.
(() => {
  // Bring the current page into view in the sidebar, without moving the page itself.
  function showCurrent() {
    const link = document.querySelector(".bd-docs-nav a.current");
    const sidebar = link?.closest(".bd-sidebar-primary");
    if (!sidebar) return;
    const below = link.getBoundingClientRect().top - sidebar.getBoundingClientRect().top;
    if (below < 0 || below > innerHeight - 120) sidebar.scrollTop += below - innerHeight / 2;
  }
  addEventListener("load", showCurrent);

  for (const drawer of document.querySelectorAll("dialog[id$='sidebar-modal']")) {
    new MutationObserver(showCurrent).observe(drawer, { attributeFilter: ["open"] });
    // A link within the page loads nothing, so the drawer would stay over the text.
    drawer.addEventListener("click", (event) => event.target.closest("a[href]") && drawer.close());
  }

  // Say so above anything that is wider than its box.
  const boxes = document.querySelectorAll(
    "div.math, .cell_output .output.text_html:not(:has(.comparison)), .cell_output .output.text_plain, " +
      ".pst-scrollable-table-container, .comparison .scroll",
  );
  const notices = new Map();
  function mark(box) {
    const inner = box.querySelector(":scope > mjx-container, :scope > .highlight > pre") ?? box;
    const wide = inner.scrollWidth > inner.clientWidth + 2;
    if (wide && !notices.has(box)) {
      const notice = Object.assign(document.createElement("p"), { className: "scrolls" });
      notice.textContent = "Scroll sideways to see the rest →";
      box.before(notice);
      notices.set(box, notice);
    }
    if (notices.has(box)) notices.get(box).hidden = !wide;
  }
  const watcher = new ResizeObserver((entries) =>
    requestAnimationFrame(() => entries.forEach(({ target }) => mark(target))),
  );
  boxes.forEach((box) => watcher.observe(box));
  addEventListener("load", () => window.MathJax?.startup?.promise.then(() => boxes.forEach(mark)));

  // Release 2.0 numbered figures and formulas by other chapters, as in #figure-12-3.
  const [, kind, count] = location.hash.match(/^#(figure|formula)-\d+-(\d+)$/) ?? [];
  if (kind && !document.getElementById(location.hash.slice(1))) {
    const moved = document.querySelectorAll(`article [id^="${kind}-"]:is(figure, .math)`)[count - 1];
    if (moved) location.replace(`#${moved.id}`);
  }
})();
