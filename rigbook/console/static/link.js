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
})();
