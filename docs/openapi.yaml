openapi: 3.1.0
info:
  title: Stowhub
  version: "1"
  description: >-
    The hub's two HTTP listeners. An operation's tags say which of them has it. Every GET also
    takes HEAD, and the hub answers a CORS preflight on every path. api.md and operations.md have
    the rules and the limits.
  license: { name: MIT, identifier: MIT }
servers:
  - { url: "http://127.0.0.1:3000", description: The hub }
tags:
  - { name: hub, description: The listener that apps use }
  - { name: admin, description: The operator's listener }
security: []

paths:
  /:
    get:
      tags: [hub]
      summary: Greet a person
      responses:
        "200": { description: One line of text }
  /hub_info:
    get:
      tags: [hub]
      summary: Describe the hub
      responses:
        "200":
          description: What a client needs to sign a token and to read
          content:
            application/json:
              schema:
                type: object
                properties:
                  challenge_text: { type: string }
                  latest_auth_version: { const: v1 }
                  max_file_upload_size_megabytes: { type: number }
                  read_url_prefix: { type: string }
  /healthz:
    get:
      tags: [hub, admin]
      summary: Say that the process answers
      responses:
        "200": { description: It does }
  /readyz:
    get:
      tags: [hub, admin]
      summary: Say whether the store can be used
      responses:
        "200": { description: It can }
        "503": { $ref: "#/components/responses/Error" }
  /store/{address}/{path}:
    parameters: &file
      - $ref: "#/components/parameters/address"
      - { name: path, in: path, required: true, description: May hold slashes, schema: { type: string, maxLength: 960 } }
    post:
      tags: [hub]
      summary: Store a file
      security: &token [{ token: [] }]
      parameters:
        - { name: If-Match, in: header, schema: { type: string } }
        - { name: If-None-Match, in: header, schema: { const: "*" } }
      requestBody:
        content:
          "*/*": {}
      responses:
        "202":
          description: The file is stored durably
          content:
            application/json:
              schema:
                type: object
                properties:
                  publicURL: { type: string }
                  etag: { type: string }
        default: &error { $ref: "#/components/responses/Error" }
  /read/{address}/{path}:
    parameters: *file
    get:
      tags: [hub]
      summary: Read a file
      parameters:
        - { name: Range, in: header, schema: { type: string } }
        - { name: If-None-Match, in: header, schema: { type: string } }
      responses:
        "200": { description: The file }
        "206": { description: The range }
        "304": { description: The cached copy is current }
        default: *error
  /delete/{address}/{path}:
    parameters: *file
    delete:
      tags: [hub]
      summary: Delete a file
      security: *token
      responses:
        "202": { description: The file is deleted }
        default: *error
  /list-files/{address}:
    parameters: &bucket [{ $ref: "#/components/parameters/address" }]
    post:
      tags: [hub]
      summary: List a page of files
      security: *token
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                page: { type: [string, "null"] }
                stat: { type: boolean }
                prefix: { type: string }
                pageSize: { type: integer, minimum: 1, maximum: 4096 }
      responses:
        "202":
          description: The page
          content:
            application/json:
              schema:
                type: object
                properties:
                  page: { type: [string, "null"] }
                  entries:
                    type: array
                    items:
                      type: [string, object, "null"]
                      properties:
                        name: { type: string }
                        lastModifiedDate: { type: integer }
                        contentLength: { type: integer }
                        etag: { type: string }
        default: *error
  /revoke-all/{address}:
    parameters: *bucket
    post:
      tags: [hub]
      summary: End the tokens issued before a time
      security: *token
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [oldestValidTimestamp]
              properties:
                oldestValidTimestamp: { type: [number, string], description: Seconds since 1970 }
      responses:
        "202": { description: The cut-off is at least that time }
        default: *error

  /v1/admin/config:
    servers: &admin
      - url: "http://127.0.0.1:{port}"
        description: The admin listener
        variables: { port: { default: "8009" } }
    get:
      tags: [admin]
      summary: Read the config file, with its secrets redacted
      security: &adminKey [{ adminKey: [] }]
      responses:
        "200":
          description: The file as JSON
          content:
            application/json:
              schema: { type: object, properties: { config: { type: object } } }
        default: *error
    post:
      tags: [admin]
      summary: Change the config file
      security: *adminKey
      requestBody:
        required: true
        content:
          application/json:
            schema: { type: object, description: The settings to change; null removes one }
      responses:
        "200":
          description: The file is valid and written
          content:
            application/json:
              schema: { type: object, properties: { message: { type: string } } }
        default: *error
  /v1/admin/reload:
    servers: *admin
    post:
      tags: [admin]
      summary: Apply the config file
      security: *adminKey
      responses:
        "200":
          description: What changed
          content:
            application/json:
              schema:
                type: object
                properties:
                  result: { const: OK }
                  applied: { type: array, items: { type: string } }
                  needsRestart: { type: array, items: { type: string } }
        default: *error
  /metrics:
    servers: *admin
    get:
      tags: [admin]
      summary: Prometheus metrics
      security: *adminKey
      responses:
        "200": { description: The text format }
  /debug/pprof:
    servers: *admin
    get:
      tags: [admin]
      summary: List Go's profiles
      security: *adminKey
      responses:
        "200": { description: An HTML page }
  /debug/pprof/{profile}:
    servers: *admin
    get:
      tags: [admin]
      summary: Take a profile
      security: *adminKey
      parameters:
        - { name: profile, in: path, required: true, schema: { type: string, examples: [profile, heap, trace] } }
      responses:
        "200": { description: The profile }

components:
  securitySchemes:
    token: { type: http, scheme: bearer, description: A token as in tokens.md }
    adminKey: { type: http, scheme: bearer, description: One of admin.apiKeys }
  parameters:
    address: { name: address, in: path, required: true, schema: { type: string } }
  responses:
    Error:
      description: A refusal. api.md lists the statuses and names.
      content:
        application/json:
          schema:
            type: object
            required: [message, error]
            properties:
              message: { type: string }
              error: { type: string }
              etag: { type: string, description: "With 412, the current one" }
