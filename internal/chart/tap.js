// Shows the hint of the part of a figure that was tapped, until the next tap.
const tapped = Object.assign(document.createElement("p"), { id: "tapped", role: "status", hidden: true });
document.body.append(tapped);
document.addEventListener("pointerup", (event) => {
  const hint = event.target.closest(".hint, .link, .site")?.querySelector("title");
  tapped.hidden = !hint || event.pointerType === "mouse";
  tapped.textContent = hint?.textContent ?? "";
});
