// "ctxz/websocket": compressed messages over the standard WebSocket, or over `ws`.
import { Dialer } from "./dialer.js";
import { objectOf } from "./options.js";
import { CtxzSocket, type Transport } from "./socket.js";
import { Negotiation, type SubprotocolOptions } from "./subprotocol.js";

export { Broadcast, type BroadcastOptions } from "./broadcast.js";
export { CtxzSocket, type SocketEventMap, type Transport } from "./socket.js";
export { Channel, Negotiation, type SubprotocolOptions } from "./subprotocol.js";

export interface ConnectOptions extends SubprotocolOptions {
    /** The class to connect with, such as that of `ws`. The default is the global one. */
    WebSocket?: new (url: string, protocols: string[]) => Transport;
    /** The third argument for that class: in `ws`, headers, agent, ca and so on. */
    socketOptions?: object;
    /** Whether to try again without ctxz's names if the handshake fails. The default is true. */
    fallback?: boolean;
}

/** Use it as `new WebSocket(url)`. With a server that lacks ctxz, messages are plain. */
export function connect(url: string | URL, options: ConnectOptions = {}): CtxzSocket {
    const standard = (globalThis as Pick<ConnectOptions, "WebSocket">).WebSocket;
    const { WebSocket = standard, socketOptions, fallback = true, ...rest } = objectOf(options);
    if (!WebSocket) throw new TypeError("there is no global WebSocket: give the option WebSocket");
    const negotiation = new Negotiation(rest);
    const more = socketOptions ? [socketOptions] : [];
    const open = (names: string[]): Transport =>
        Reflect.construct(WebSocket, [String(url), names, ...more]) as Transport;
    const dialer = new Dialer(open, negotiation, fallback);
    return new CtxzSocket(dialer.dial("offer"), negotiation, dialer);
}

/** What is used of a WebSocketServer. */
interface Server {
    handleUpgrade(request: { headers: Record<string, unknown> }, ...rest: never[]): void;
}

export interface Acceptor {
    /** To spread into the options of a WebSocketServer. */
    readonly serverOptions: {
        handleProtocols: (offered: Iterable<string>) => string | false;
        maxPayload: number;
    };
    /** Wraps a new connection of that server. */
    readonly accept: (socket: Transport) => CtxzSocket;
    /** For a server with perMessageDeflate: keeps that for the clients that get no ctxz. */
    readonly preferToDeflate: (server: Server) => void;
}

/** The server's side, for `ws`. With a client that lacks ctxz, messages are plain. */
export function acceptor(options: SubprotocolOptions = {}): Acceptor {
    const negotiation = new Negotiation(options);
    // `ws` takes 0 for no limit, and reads the number as 32 bits with a sign.
    const maxPayload = negotiation.maxPayload < 2 ** 31 ? negotiation.maxPayload : 0;
    return {
        serverOptions: { handleProtocols: negotiation.select, maxPayload },
        accept: (socket) => new CtxzSocket(socket, negotiation),
        preferToDeflate: (server) => {
            // `ws` reads the offer of extensions before any of its hooks knows the subprotocol.
            const upgrade = server.handleUpgrade.bind(server);
            server.handleUpgrade = (request, ...rest) => {
                const offered = request.headers["sec-websocket-protocol"];
                if (
                    typeof offered === "string" &&
                    negotiation.compresses(offered.split(/\s*,\s*/))
                ) {
                    delete request.headers["sec-websocket-extensions"];
                }
                upgrade(request, ...rest);
            };
        },
    };
}
