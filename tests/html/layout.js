// What a reader would find wrong with the page's layout, as a list of faults.
(() => {
  const faults = [];
  const page = document.documentElement;
  if (page.scrollWidth > page.clientWidth) faults.push("the page scrolls sideways");
  for (const chart of document.querySelectorAll(".frame")) {
    const card = chart.closest(".card").getBoundingClientRect();
    const labels = [...chart.querySelectorAll("text")]
      .map((label) => ({ label, text: label.textContent, box: label.getBoundingClientRect() }))
      .filter(({ box }) => box.width > 0);
    labels.forEach(({ label, text, box }, index) => {
      if (parseFloat(getComputedStyle(label).fontSize) < 11) faults.push(`${text} is too small`);
      if (box.left < card.left || box.right > card.right) faults.push(`${text} leaves its card`);
      for (const { text: other, box: near } of labels.slice(0, index)) {
        const across = box.left < near.right && near.left < box.right;
        if (across && box.top < near.bottom && near.top < box.bottom) faults.push(`${text} overlaps ${other}`);
      }
    });
  }
  return faults;
})()
