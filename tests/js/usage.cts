// The same for a CommonJS program.
import ctxz = require("ctxz");
import websocket = require("ctxz/websocket");

websocket.connect("ws://localhost", { profile: new ctxz.Profile(ctxz.compress("text")) });
// @ts-expect-error: there is no such option
ctxz.compress("text", { levle: 9 });
