// Fetches the page again and replaces the parts that changed. The server has escaped every name.
const pauseMillis = 2000;
const patienceMillis = 10000;

function replace(part, fresh) {
  const selection = getSelection();
  const selected = !selection.isCollapsed && selection.containsNode(part, true);
  if (selected || part.isEqualNode(fresh)) return;
  const scrolled = [...part.querySelectorAll(".scroll")].map((box) => [box.scrollLeft, box.scrollTop]);
  part.replaceWith(fresh);
  fresh.querySelectorAll(".scroll").forEach((box, i) => box.scrollTo(...(scrolled[i] ?? [0, 0])));
}

async function refresh() {
  // Unlike location.href, this never holds a user and password, which fetch refuses.
  const address = location.origin + location.pathname + location.search;
  const response = await fetch(address, { signal: AbortSignal.timeout(patienceMillis) });
  if (!response.ok) throw new Error(response.statusText);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const part of document.querySelectorAll("[data-live]")) replace(part, page.getElementById(part.id));
}

async function keepFresh() {
  const warning = document.getElementById("offline");
  if (!document.hidden) warning.hidden = await refresh().then(() => true, () => false);
  setTimeout(keepFresh, pauseMillis);
}
setTimeout(keepFresh, pauseMillis);
