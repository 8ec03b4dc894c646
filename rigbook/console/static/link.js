// Marks the page as stale when the socket closes, or when the server's heartbeat stops:
// a pulled cable closes nothing.
(() => {
  const SILENCE_MS = 2500;
  let silence;
  const mark = (state) => (document.documentElement.dataset.link = state);
  const heard = () => {
    mark("up");
    clearTimeout(silence);
    silence = setTimeout(() => mark("down"), SILENCE_MS);
  };
  const waiting = setInterval(() => {
    if (!window.socket) return;
    clearInterval(waiting);
    window.socket.onAny(heard);
    window.socket.on("disconnect", () => mark("down"));
    silence = setTimeout(() => mark("down"), 2 * SILENCE_MS);
  }, 20);
  // A key press would be queued, and could start a rig long after it was meant.
  const holdBack = (event) => {
    const acts = event.key === "Enter" || (event.key === " " && event.target.closest("button"));
    const closed = window.did_handshake && window.socket.disconnected;
    if (!acts || !closed || event.target.closest(".rb-header")) return;
    event.preventDefault();
    event.stopPropagation();
  };
  for (const type of ["keydown", "keyup"]) window.addEventListener(type, holdBack, true);
})();
