openapi: 3.1.0
info:
  title: Foresite
  version: "1"
  summary: The HTTP routes of a predictive caching control plane for video on demand.
  description: |
    Each process has one listener, and `x-served-by` names the commands that serve an operation.

    A process without any token is open to whoever reaches it. With one, `security` says which tokens open an operation.
    A browser may send a token as the password of any user.

    Every GET also answers HEAD. Another method gets 405, and an unknown path 404, both as plain text. A request's line and
    headers must arrive within 10 s and fit 64 KiB. Answers may gain keys, so ignore those that you do not know.
    A router that has yet to reach NATS knows only the probes and the metrics.

    A path parameter with `x-multi-segment` is the rest of the path. Its slashes must not be escaped.
servers:
  - url: http://127.0.0.1:8080
    description: "`up` or `ingest`. Alone, the forecaster is on 8082, the placer on 8083 and the router on 8084."
tags:
  - {name: events, description: What ingest writes to Kafka.}
  - {name: router, description: Lookups and the live page.}
  - {name: node, description: Video for viewers and for other nodes.}
  - {name: process, description: Probes and metrics.}
  - {name: trial, description: A sample origin.}

paths:
  /v1/events:
    post:
      operationId: sendEvents
      tags: [events]
      x-served-by: [ingest, up]
      summary: Send events
      description: |
        Answers 200 once every in-sync replica of Kafka has them. The events token may send only the kinds request, start,
        end and flow. A request with an Origin header, as from a web page, needs a bearer token.
      security: [{fullToken: []}, {eventsToken: []}, {password: []}]
      parameters:
        - {name: region, in: query, schema: {type: string}, description: The region of the events. One that names another is invalid.}
        - {name: skip-invalid, in: query, schema: {type: boolean, default: false}, description: Take the good events of a body that has bad ones.}
        - name: Idempotency-Key
          in: header
          schema: {type: string}
          description: Gives identities to the events that have none, so that the same key and body count once.
        - {name: Content-Encoding, in: header, schema: {type: string, enum: [gzip, identity]}, description: How the body is compressed.}
      requestBody:
        required: true
        description: |
          At most 50,000 events and 8 MiB, both before and after decompression, within 30 s. The form is told from the body,
          whatever its Content-Type.
        x-max-bytes: 8388608
        content:
          application/json:
            schema:
              oneOf:
                - $ref: json/event.schema.json
                - {type: array, maxItems: 50000, items: {$ref: json/event.schema.json}}
            example: {site: v1, item: film-17, size: 2700000000}
          application/x-ndjson:
            schema: {type: string, description: An event on each line.}
      responses:
        "200": {$ref: "#/components/responses/Receipt", description: Kafka has the events.}
        "400": {$ref: "#/components/responses/Receipt", description: "The body, a parameter or an event is invalid. Nothing was written."}
        "401": {$ref: "#/components/responses/NoToken"}
        "403":
          description: The token may not write, or a web page sent no bearer token (text). Or an event needs the full token (JSON). Nothing was written.
          content:
            text/plain: {schema: {type: string}}
            application/json: {schema: {$ref: "#/components/schemas/Receipt"}}
        "413": {$ref: "#/components/responses/Receipt", description: "Over a limit of the body, of `--queue` or of the topic's `max.message.bytes`."}
        "415": {$ref: "#/components/responses/Receipt", description: The encoding is unknown.}
        "429": {$ref: "#/components/responses/SendAgain", description: The queue is full. Nothing was written.}
        "503":
          $ref: "#/components/responses/SendAgain"
          description: Ingest is starting or stopping, or Kafka did not acknowledge in time. Some events may have been written, so send the same identities.

  /v1/lookup:
    get:
      operationId: lookUp
      tags: [router]
      x-served-by: [router, up]
      summary: Rank the sources of an item for a site
      security: [{fullToken: []}, {viewToken: []}, {password: []}]
      parameters:
        - {name: item, in: query, required: true, schema: {$ref: "json/lookup.schema.json#/properties/item"}}
        - {name: site, in: query, schema: {$ref: "json/lookup.schema.json#/properties/site"}}
        - {name: region, in: query, schema: {type: string}, description: Needed if the router has several.}
        - name: redirect
          in: query
          schema: {type: boolean, default: false}
          description: Redirect to the nearest copy, which is the site's own if it holds one. Without a value it is true.
      responses:
        "200": {$ref: "#/components/responses/Selection", description: "The sources, the best first and the origin last."}
        "302": {$ref: "#/components/responses/Redirect"}
        "400": {$ref: "#/components/responses/Selection", description: The lookup is malformed. `error` says how.}
        "401": {$ref: "#/components/responses/NoToken"}
        "403": {$ref: "#/components/responses/Text", description: The events token cannot view.}
        "404": {$ref: "#/components/responses/Selection", description: "The region or the site is unknown, or the topology has no URL to redirect to."}
        "503": {$ref: "#/components/responses/Selection", description: The router has no view of the region yet.}

  /v1/play/{region}/{site}/{item}:
    get:
      operationId: play
      tags: [router]
      x-served-by: [router, up]
      summary: Redirect a player
      description: To the site while it is in service, and otherwise to the nearest copy. Any query is kept.
      security: []
      parameters:
        - {name: region, in: path, required: true, schema: {type: string}}
        - {name: site, in: path, required: true, schema: {type: string}, description: The viewer's site.}
        - {name: item, in: path, required: true, x-multi-segment: true, schema: {type: string}, description: The file's path on the origin., example: vod/red/index.m3u8}
      responses:
        "302": {$ref: "#/components/responses/Redirect"}
        "400": {$ref: "#/components/responses/Selection", description: "The item is longer than 4,096 bytes."}
        "404": {$ref: "#/components/responses/Selection", description: "The region or the site is unknown, or the topology has no URL to redirect to."}
        "503": {$ref: "#/components/responses/Selection", description: The router has no view of the region yet.}

  /v1/status:
    get:
      operationId: getStatus
      tags: [router]
      x-served-by: [router, up]
      summary: Get what the live page shows
      security: [{fullToken: []}, {viewToken: []}, {password: []}]
      parameters: [{$ref: "#/components/parameters/ShownRegion"}]
      responses:
        "200":
          description: The region as it is now.
          content:
            application/json: {schema: {$ref: json/status.schema.json}}
        "401": {$ref: "#/components/responses/NoToken"}
        "403": {$ref: "#/components/responses/Text", description: The events token cannot view.}
        "404": {$ref: "#/components/responses/Text", description: The region is unknown.}
        "503": {$ref: "#/components/responses/Text", description: The router has no view of the region yet.}

  /:
    get:
      operationId: getPage
      tags: [router]
      x-served-by: [router, up, sample-origin]
      summary: Get the live page
      description: The page only shows, and gives no orders. At its own root, a sample origin lists its playlists for anyone.
      security: [{fullToken: []}, {viewToken: []}, {password: []}]
      parameters: [{$ref: "#/components/parameters/ShownRegion"}]
      responses:
        "200":
          description: The page, or a sample origin's list.
          content:
            text/html: {schema: {type: string}}
            text/plain: {schema: {type: string}}
        "401": {$ref: "#/components/responses/NoToken"}
        "403": {$ref: "#/components/responses/Text", description: The events token cannot view.}
        "404": {$ref: "#/components/responses/Text", description: The region is unknown.}

  /{path}:
    servers: [{url: "http://127.0.0.1:8081", description: "A node, on the port of its site's `url`."}]
    parameters:
      - {name: path, in: path, required: true, x-multi-segment: true, schema: {type: string}, description: The file's path on the origin., example: vod/red/seg0.ts}
    get:
      operationId: getFile
      tags: [node]
      x-served-by: [node]
      summary: Get a file as a viewer
      description: |
        A node is a shared HTTP cache of the origin, with ranges and conditions as in RFC 9110. What it may not store, it passes
        on as the origin gave it, with any status and `Foresite-Cache: pass`. With `--auth-url`, that service judges the viewer's credentials.
      security: []
      parameters:
        - {$ref: "#/components/parameters/Range"}
        - {name: If-None-Match, in: header, schema: {type: string}}
        - {name: If-Match, in: header, schema: {type: string}}
        - {name: If-Modified-Since, in: header, schema: {type: string}}
        - {name: If-Unmodified-Since, in: header, schema: {type: string}}
        - {name: If-Range, in: header, schema: {type: string}}
      responses:
        "200": {$ref: "#/components/responses/File", description: The file.}
        "206": {$ref: "#/components/responses/File", description: "A range of it, or several as multipart/byteranges."}
        "304": {$ref: "#/components/responses/NoFile", description: The viewer's copy is current.}
        "400": {$ref: "#/components/responses/NodeRefusal", description: "The path is badly escaped, has a dot segment or is longer than 4,085 bytes."}
        "401": {$ref: "#/components/responses/NodeRefusal", description: "`--auth-url` wants credentials. Its challenges are passed on."}
        "403": {$ref: "#/components/responses/NodeRefusal", description: "`--auth-url` refuses the viewer, or the title is withdrawn and blocked."}
        "412": {$ref: "#/components/responses/NoFile", description: A condition does not hold.}
        "416": {$ref: "#/components/responses/NoFile", description: The range lies beyond the file's end.}
        "502": {$ref: "#/components/responses/NodeRefusal", description: The origin cannot be reached.}
        "503": {$ref: "#/components/responses/NodeRefusal", description: "`--auth-url` gave no verdict."}
        "504": {$ref: "#/components/responses/NodeRefusal", description: The origin was silent for `--origin-timeout`.}
        default: {$ref: "#/components/responses/Passed"}
    options:
      operationId: preflight
      tags: [node]
      x-served-by: [node]
      summary: Pass a browser's preflight on to the origin
      security: []
      responses:
        "400": {$ref: "#/components/responses/NodeRefusal", description: The path is not that of a file.}
        "403": {$ref: "#/components/responses/NodeRefusal", description: The title is withdrawn and blocked.}
        "502": {$ref: "#/components/responses/NodeRefusal", description: The origin cannot be reached.}
        "504": {$ref: "#/components/responses/NodeRefusal", description: The origin was silent for `--origin-timeout`.}
        default: {$ref: "#/components/responses/Passed"}

  /_foresite/peer:
    servers: [{url: "http://127.0.0.1:8081", description: "A node, on the port of its site's `url`."}]
    get:
      operationId: getFileAsPeer
      tags: [node]
      x-served-by: [node]
      summary: Get a file as another node
      description: A node that gets a refusal goes on to its next source. The full token counts if the node was given it.
      security: [{peerToken: []}, {fullToken: []}, {secondPeerToken: []}, {password: []}]
      parameters:
        - {name: item, in: query, required: true, schema: {type: string}, description: The file's name., example: /vod/red/seg0.ts}
        - name: via
          in: query
          schema: {type: string}
          description: A path of the topology that leads to this node. If the node lacks the file, it fetches along that.
          example: origin>v1
        - {name: bypass, in: query, schema: {type: string}, description: The sites on that path which it must not ask to pass the file on.}
        - {name: scheduled, in: query, schema: {type: string}, description: "Present for a prefetch, so that the node waits a moment for its own command."}
        - name: Foresite-Protocol
          in: header
          schema: {type: string, const: "2"}
          description: Says that the caller can take the origin's own refusal, in place of 404.
        - {$ref: "#/components/parameters/Range"}
      responses:
        "200": {$ref: "#/components/responses/PeerFile", description: The file.}
        "206": {$ref: "#/components/responses/PeerFile", description: A range of it.}
        "400": {$ref: "#/components/responses/NodeRefusal", description: "`item` is no file's name, or `via` does not lead here."}
        "401": {$ref: "#/components/responses/NoToken"}
        "403": {$ref: "#/components/responses/NodeRefusal", description: "The node has no token, and needs one since its viewers are checked."}
        "404": {$ref: "#/components/responses/NodeRefusal", description: "The node lacks the file, or it is blocked."}
        "503": {$ref: "#/components/responses/NodeRefusal", description: "`--peer-streams` transfers are under way."}
        default:
          description: The answer to a condition or to a range beyond the end, or the origin's own.
          headers:
            Foresite-Site: {$ref: "#/components/headers/Site"}
            Foresite-Refusal: {schema: {type: string, const: origin}, description: "Marks the origin's own answer, whatever its status."}
          content: {"*/*": {}}

  /vod/{title}/{file}:
    servers: [{url: "http://127.0.0.1:8090", description: A sample origin.}]
    get:
      operationId: getSample
      tags: [trial]
      x-served-by: [sample-origin]
      summary: Get a playlist or a segment of a made-up title
      security: []
      parameters:
        - {name: title, in: path, required: true, schema: {type: string, enum: [red, green, blue]}}
        - {name: file, in: path, required: true, schema: {type: string}, description: "`index.m3u8`, or a segment that it lists."}
        - {$ref: "#/components/parameters/Range"}
      responses:
        "200":
          description: The file.
          content: {application/vnd.apple.mpegurl: {}, video/mp2t: {}}
        "404": {$ref: "#/components/responses/Text", description: There is no such file.}
        default:
          description: The answer to a range or a condition, as in RFC 9110.
          content: {"*/*": {}}

  /healthz:
    get:
      operationId: getHealth
      tags: [process]
      x-served-by: [ingest, forecaster, placer, router, up, node, sample-origin]
      summary: Ask whether the process runs
      security: []
      responses:
        "200": {$ref: "#/components/responses/Text", description: "It does, whatever the state of the brokers."}

  /readyz:
    get:
      operationId: getReadiness
      tags: [process]
      x-served-by: [ingest, forecaster, placer, router, up, node, sample-origin]
      summary: Ask whether the process can do its work
      security: []
      responses:
        "200": {$ref: "#/components/responses/Text", description: It can. A node needs no broker for that.}
        "503": {$ref: "#/components/responses/Text", description: "The first check that fails, and why. The checks get 2 s."}

  /metrics:
    get:
      operationId: getMetrics
      tags: [process]
      x-served-by: [ingest, forecaster, placer, router, up, node, sample-origin]
      summary: Get the metrics for Prometheus
      security: []
      responses:
        "200":
          description: In the format that Accept asks for, by default text.
          content: {text/plain: {schema: {type: string}}, application/vnd.google.protobuf: {}}

components:
  securitySchemes:
    fullToken: {type: http, scheme: bearer, description: "`--token-file`. It has every right."}
    viewToken: {type: http, scheme: bearer, description: "`--view-token-file`."}
    eventsToken: {type: http, scheme: bearer, description: "`--events-token-file`."}
    peerToken: {type: http, scheme: bearer, description: A node's `--peer-token-file`.}
    secondPeerToken: {type: apiKey, in: header, name: Foresite-Peer-Token, description: "Either token of a node, so that a caller can show two."}
    password: {type: http, scheme: basic, description: "One of the operation's tokens, as the password of any user."}

  parameters:
    ShownRegion: {name: region, in: query, schema: {type: string}, description: By default the first of the topology file.}
    Range: {name: Range, in: header, schema: {type: string}, example: bytes=0-1023}

  headers:
    Cache:
      required: true
      description: Whether the node had a copy, had to fetch one, or passed on what it may not store.
      schema: {type: string, enum: [hit, miss, pass]}
    Site:
      required: true
      description: The site that answers, which tells a node from whatever else listens at its address.
      schema: {type: string}

  schemas:
    Receipt:
      type: object
      required: [accepted]
      properties:
        accepted: {type: integer, minimum: 0, description: The events that Kafka acknowledged.}
        error: {type: string, description: Why the status is not 200.}
        warning: {type: string, description: "Names a field of the first event that is unknown, and was ignored."}
        invalid: {type: integer, minimum: 1, description: The number of bad events.}
        problems:
          type: array
          description: The first ten bad events, and one that needs the full token.
          maxItems: 11
          items:
            type: object
            required: [line, reason]
            properties:
              line: {type: integer, minimum: 1, description: "From 1. In an array, the place of the element."}
              reason: {type: string}

  responses:
    Text:
      description: A line of text.
      content:
        text/plain: {schema: {type: string}}
    NoToken:
      description: The token is missing or unknown.
      headers:
        WWW-Authenticate: {required: true, schema: {type: string}, description: Offers Bearer and Basic.}
      content:
        text/plain: {schema: {type: string}}
    Receipt:
      description: What became of the events.
      content:
        application/json: {schema: {$ref: "#/components/schemas/Receipt"}}
    SendAgain:
      description: What became of the events, and when to send them again.
      headers:
        Retry-After: {required: true, schema: {type: string, pattern: "^[0-9]+$"}, description: Seconds.}
      content:
        application/json: {schema: {$ref: "#/components/schemas/Receipt"}}
    Selection:
      description: The sources, or with `error` none.
      content:
        application/json: {schema: {$ref: json/selection.schema.json}}
    Redirect:
      description: To a node or to the origin, at its public URL if the topology gives one.
      headers:
        Location: {required: true, schema: {type: string}}
        Access-Control-Allow-Origin: {required: true, schema: {type: string, const: "*"}}
        Cache-Control: {required: true, schema: {type: string, const: no-store}}
    File:
      description: Bytes of the file, with the origin's headers.
      headers:
        Foresite-Cache: {$ref: "#/components/headers/Cache"}
      content: {"*/*": {}}
    NoFile:
      description: An answer without a body.
      headers:
        Foresite-Cache: {$ref: "#/components/headers/Cache"}
    Passed:
      description: The origin's own answer.
      headers:
        Foresite-Cache: {required: true, schema: {type: string, const: pass}}
      content: {"*/*": {}}
    NodeRefusal:
      description: The node's reason as text. The origin may give the same status, with any body.
      content: {text/plain: {schema: {type: string}}, "*/*": {}}
    PeerFile:
      description: Bytes of the file, with the origin's headers.
      headers:
        Foresite-Site: {$ref: "#/components/headers/Site"}
        Foresite-Protocol: {schema: {type: string, const: "2"}, description: Absent if the origin's own answer is passed on.}
        Foresite-Checksum: {schema: {type: string}, description: "Of the body, where the node knows it."}
        Foresite-Asked: {schema: {type: string}, description: "The request headers that the copy was the answer to, as a query string."}
      content: {"*/*": {}}
