// Loaded before someone else's server, this makes it listen on a free loopback port, and prints that port.
import { Server } from "node:net";

const listen = Server.prototype.listen;
Server.prototype.listen = function () {
  return listen.call(this, 0, "127.0.0.1", () => console.error(`port ${this.address().port}`));
};
