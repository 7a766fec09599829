// Keeps the overview current: fetches it again, and swaps the parts that have changed.
const interval = 2000;

async function refresh() {
  const response = await fetch(location.pathname, { signal: AbortSignal.timeout(10000) });
  if (!response.ok) {
    throw new Error(response.statusText);
  }
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  const selection = getSelection();
  for (const part of document.querySelectorAll("[data-live]")) {
    const replacement = fresh.getElementById(part.id);
    const beingCopied = !selection.isCollapsed && selection.containsNode(part, true);
    if (!beingCopied && !part.isEqualNode(replacement)) {
      part.replaceChildren(...replacement.childNodes);
    }
  }
}

async function keepCurrent() {
  if (!document.hidden) {
    const lost = await refresh().then(() => false, () => true);
    document.getElementById("lost").hidden = !lost;
  }
  setTimeout(keepCurrent, interval);
}

setTimeout(keepCurrent, interval);
