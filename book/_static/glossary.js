// Shows a glossary term's meaning beside it, on hover, keyboard focus or a tap.
// Without this script a term is a link to the glossary, with the meaning as its title.
(() => {
  const MARGIN = 8; // pixels kept clear at the window's edges
  const box = Object.assign(document.createElement("div"), { id: "meaning", hidden: true });
  const [name, meaning, link] = ["strong", "span", "a"].map((tag) =>
    box.appendChild(document.createElement(tag)),
  );
  box.setAttribute("role", "tooltip");
  link.textContent = "See the glossary";
  link.tabIndex = -1; // from the keyboard, Enter on the term goes there
  document.body.append(box);
  let shown, leaving, touched;

  function show(term) {
    clearTimeout(leaving);
    shown = term;
    const text = term.getAttribute("aria-description");
    const split = text.indexOf(": ") + 1;
    name.textContent = text.slice(0, split);
    meaning.textContent = text.slice(split);
    link.href = term.href;
    box.style.left = box.style.top = 0;
    box.hidden = false;
    const word = term.getBoundingClientRect();
    const room = document.documentElement.clientWidth - box.offsetWidth - MARGIN;
    const below = word.bottom + box.offsetHeight + MARGIN < innerHeight;
    const top = below ? word.bottom + 2 : Math.max(MARGIN, word.top - box.offsetHeight - 2);
    box.style.left = `${scrollX + Math.max(MARGIN, Math.min(word.left, room))}px`;
    box.style.top = `${scrollY + top}px`;
  }

  function hide() {
    shown = null;
    box.hidden = true;
  }

  // The delay lets the pointer cross from the term to the box.
  function leave(event) {
    if (event.pointerType !== "touch") leaving = setTimeout(hide, 250);
  }

  for (const term of document.querySelectorAll("a.term")) {
    term.setAttribute("aria-description", term.title);
    term.removeAttribute("title");
    term.addEventListener("pointerenter", (event) => event.pointerType === "touch" || show(term));
    term.addEventListener("pointerleave", leave);
    term.addEventListener("focus", () => term.matches(":focus-visible") && show(term));
    term.addEventListener("blur", () => touched || box.matches(":hover") || hide());
    term.addEventListener("click", (event) => {
      if (!touched) return;
      event.preventDefault();
      if (shown === term) hide();
      else show(term);
    });
  }
  box.addEventListener("pointerenter", () => clearTimeout(leaving));
  box.addEventListener("pointerleave", leave);
  addEventListener("pointerdown", (event) => {
    touched = event.pointerType === "touch";
    if (!event.target.closest("#meaning, a.term")) hide();
  });
  addEventListener("keydown", (event) => {
    touched = false;
    if (event.key === "Escape") hide();
  });
  addEventListener("resize", () => shown && show(shown));
})();
