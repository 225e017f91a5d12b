// On a phone, a comparison opens as its summary.
if (matchMedia("(max-width: 600px)").matches) {
  for (const cells of document.querySelectorAll(".comparison > details")) cells.open = false;
}
