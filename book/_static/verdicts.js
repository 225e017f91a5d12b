// On a phone, a comparison opens as its summary, unless a link leads into it.
if (matchMedia("(max-width: 600px)").matches) {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  for (const cells of document.querySelectorAll(".comparison > details")) {
    cells.open = cells.contains(target);
  }
}

// The page's contents give way while a table that runs into the margin is on the screen.
{
  const inMargin = new Set();
  const watcher = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      const overhangs = target.offsetWidth > target.parentElement.offsetWidth + 30;
      if (isIntersecting && overhangs) inMargin.add(target);
      else inMargin.delete(target);
    }
    document.querySelector(".bd-sidebar-secondary")?.classList.toggle("covered", inMargin.size > 0);
  });
  document.querySelectorAll(".comparison.wide .scroll").forEach((table) => watcher.observe(table));
}
