// On a phone, a comparison opens as its summary.
if (matchMedia("(max-width: 600px)").matches) {
  for (const cells of document.querySelectorAll(".comparison > details")) cells.open = false;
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
