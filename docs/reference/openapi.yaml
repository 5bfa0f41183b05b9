openapi: 3.1.0
info:
  title: Stowhub
  version: "1"
  description: >-
    The hub's two HTTP listeners. An operation's tags say which of them has it. Every GET also
    takes HEAD, and the hub answers a CORS preflight on every path. api.md and ../operate/operations.md have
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
      tags: [hub, admin]
      summary: Greet a person
      responses:
        "200": { description: On the hub a line of text or for a browser a page and on the admin listener the console }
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
                  features: { type: object, additionalProperties: { type: boolean } }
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
      description: The body is the whole file, so Content-Range gets 400.
      security: &token [{ token: [] }]
      parameters:
        - { name: If-Match, in: header, schema: { type: string } }
        - { name: If-None-Match, in: header, schema: { const: "*" } }
        - &unmodified { name: If-Unmodified-Since, in: header, schema: { type: string } }
        - { name: Content-Encoding, in: header, description: Kept and served back, schema: { type: string, maxLength: 128 } }
        - { name: Stowhub-Metadata, in: header, description: Only from the bucket's owner, schema: { type: string } }
        - &modified { name: Stowhub-Modified, in: header, description: Decimal seconds since 1970, schema: { type: string } }
        - { name: permanent, in: query, schema: { type: boolean } }
      requestBody:
        content:
          "*/*": {}
      responses:
        "202": &stored
          description: The file is stored durably
          content:
            application/json:
              schema:
                type: object
                properties:
                  publicURL: { type: string }
                  etag: { type: string }
                  permanent: { type: boolean }
        default: &error { $ref: "#/components/responses/Error" }
  /read/{address}/{path}:
    parameters: *file
    get:
      tags: [hub]
      summary: Read a file
      security: [{}, { token: [] }]
      parameters:
        - { name: share, in: query, description: The token of a share link, schema: { type: string } }
        - { name: Range, in: header, schema: { type: string } }
        - { name: If-None-Match, in: header, schema: { type: string } }
        - { name: If-Match, in: header, schema: { type: string } }
        - { name: If-Modified-Since, in: header, schema: { type: string } }
        - { name: If-Range, in: header, schema: { type: string } }
        - *unmodified
      responses:
        "200":
          description: The file or with indexDocument set the index of a folder whose URL ends in a slash
          headers:
            Content-Encoding: { description: That of the upload, schema: { type: string } }
            Stowhub-Metadata: { description: Only for a HEAD by the bucket's owner, schema: { type: string } }
        "206": { description: The range }
        "302": { description: With indexDocument set a browser or curl is sent to a folder's URL with its slash }
        "304": { description: The cached copy is current }
        default: *error
  /delete/{address}/{path}:
    parameters: *file
    delete:
      tags: [hub]
      summary: Delete a file
      security: *token
      parameters:
        - { name: If-Match, in: header, schema: { type: string } }
        - { name: If-None-Match, in: header, schema: { type: string } }
        - *unmodified
      responses:
        "202": { description: The file is deleted }
        default: *error
  /copy/{address}/{path}:
    parameters: *file
    post:
      tags: [hub]
      summary: Copy a file of the bucket to this name
      security: *token
      parameters: &copyHeaders
        - { name: If-Match, in: header, schema: { type: string } }
        - { name: If-None-Match, in: header, schema: { const: "*" } }
        - *unmodified
        - *modified
      requestBody: &copyBody
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [from]
              properties:
                from: { type: string, maxLength: 960 }
                fromETag: { type: string }
                contentType: { type: string, maxLength: 1024 }
      responses:
        "202": *stored
        default: *error
  /move/{address}/{path}:
    parameters: *file
    post:
      tags: [hub]
      summary: Move a file of the bucket to this name
      security: *token
      parameters: *copyHeaders
      requestBody: *copyBody
      responses:
        "202": *stored
        default: *error
  /modified/{address}/{path}:
    parameters: *file
    post:
      tags: [hub]
      summary: Set a file's own modification time
      security: *token
      parameters:
        - { name: If-Match, in: header, schema: { type: string } }
        - { name: Stowhub-Modified, in: header, required: true, description: Decimal seconds since 1970, schema: { type: string } }
      responses:
        "202": *stored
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
                        exists: { type: boolean }
                        contentType: { type: string }
                        modified: { type: string, description: Decimal seconds since 1970 }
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
  /changes/{address}:
    parameters: *bucket
    get:
      tags: [hub]
      summary: Follow the bucket's writes and deletes
      security: *token
      parameters:
        - { name: Last-Event-ID, in: header, schema: { type: string } }
        - { name: prefix, in: query, schema: { type: string } }
      responses:
        "200":
          description: Server-sent events, as api.md describes
          content:
            text/event-stream: {}
        default: *error
  /usage/{address}:
    parameters: *bucket
    get:
      tags: [hub]
      summary: Read the bucket's usage
      security: *token
      responses:
        "200":
          description: The figures
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Report" }
        default: *error
  /versions/{address}:
    parameters: *bucket
    get:
      tags: [hub]
      summary: List a page of one file's versions, of the files at a time, or of the deleted ones
      security: *token
      parameters: &versionQuery
        - { name: name, in: query, description: "Give one of name, at and deleted", schema: { type: string } }
        - &at { name: at, in: query, schema: { type: string, format: date-time } }
        - { name: deleted, in: query, schema: { type: boolean } }
        - { name: prefix, in: query, description: With at or deleted, schema: { type: string } }
        - { name: page, in: query, schema: { type: string } }
      responses: &versionPage
        "200":
          description: The page, which may be empty and not the last
          content:
            application/json:
              schema:
                type: object
                properties:
                  page: { type: string }
                  keepDays: { type: number }
                  versions: { type: array, items: { $ref: "#/components/schemas/Version" } }
        default: *error
  /read-version/{address}/{path}:
    parameters: *file
    get:
      tags: [hub]
      summary: Read the version of a file that id or at names
      security: *token
      parameters:
        - &versionID { name: id, in: query, schema: { type: string } }
        - *at
        - { name: Range, in: header, schema: { type: string } }
        - { name: If-None-Match, in: header, schema: { type: string } }
      responses:
        "200": { description: The version }
        "206": { description: The range }
        "304": { description: It has that ETag }
        default: *error
  /rollback/{address}:
    parameters: *bucket
    post:
      tags: [hub]
      summary: Do one step of putting files back as they were
      security: *token
      requestBody: &rollbackBody
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [to]
              additionalProperties: false
              properties:
                to: { type: string, format: date-time }
                name: { type: string, description: One file; excludes prefix }
                prefix: { type: string }
                spare: { type: string, description: A prefix under which files only come back }
                dryRun: { type: boolean }
                page: { type: string }
      responses: &rollbackStep
        "200":
          description: The step
          content:
            application/json:
              schema:
                type: object
                properties:
                  page: { type: string }
                  startedAt: { type: string, format: date-time, description: A rollback to this undoes the step }
                  changes:
                    type: array
                    items:
                      type: object
                      properties:
                        name: { type: string }
                        action: { enum: [undelete, revert, delete, unknown] }
                        size: { type: integer }
                        error: { type: string }
        default: *error
  /access-tokens/{address}:
    parameters: *bucket
    post:
      tags: [hub]
      summary: Issue a data access token
      security: *token
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [allow]
              properties:
                allow: { type: array, items: { enum: [read, write, delete, list] } }
                prefix: { type: string }
                expiresInSeconds: { type: number, maximum: 86400, default: 3600 }
      responses:
        "200":
          description: The token
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Issued" }
        default: *error
  /share/{address}/{path}:
    parameters: *file
    post:
      tags: [hub]
      summary: Make a link that reads one file
      security: *token
      requestBody:
        content:
          application/json:
            schema: { type: object, properties: { expiresInSeconds: { type: number, maximum: 2592000, default: 3600 } } }
      responses:
        "200":
          description: The link
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Issued" }
        default: *error
  /s3-key/{address}:
    parameters: *bucket
    post:
      tags: [hub]
      summary: Issue an S3 key for the bucket, which expires with the token
      security: *token
      responses:
        "200":
          description: The key
          content:
            application/json:
              schema:
                type: object
                properties:
                  accessKeyId: { type: string }
                  secretAccessKey: { type: string }
                  bucket: { type: string }
                  endpoint: { type: string }
                  expiresAt: { type: string, format: date-time }
        default: *error
  /private/{address}:
    parameters: *bucket
    get:
      tags: [hub]
      summary: List the private prefixes
      security: *token
      responses:
        "200":
          description: The prefixes
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Prefixes" }
        default: *error
    post:
      tags: [hub]
      summary: Make a prefix private or public
      security: *token
      requestBody:
        content:
          application/json:
            schema: { type: object, required: [private], properties: { prefix: { type: string }, private: { type: boolean } } }
      responses:
        "200":
          description: The prefixes
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Prefixes" }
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
  /v1/admin/key:
    servers: *admin
    post:
      tags: [admin]
      summary: Replace the key that makes this request
      security: *adminKey
      responses:
        "200":
          description: The new key
          content:
            application/json:
              schema: { type: object, properties: { key: { type: string } } }
        default: *error
  /v1/admin/reservations:
    servers: *admin
    get:
      tags: [admin]
      summary: List a page of reservations
      security: *adminKey
      parameters:
        - { name: page, in: query, schema: { type: string } }
      responses:
        "200":
          description: The page
          content:
            application/json:
              schema: { type: object, properties: { page: { type: string }, reservations: { type: array, items: { $ref: "#/components/schemas/Reservation" } } } }
        default: *error
    post:
      tags: [admin]
      summary: Make a reservation
      security: *adminKey
      requestBody:
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Reservation" }
      responses:
        "201":
          description: The reservation with its token
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Reservation" }
        default: *error
  /v1/admin/reservations/{address}:
    servers: *admin
    parameters: *bucket
    patch:
      tags: [admin]
      summary: Change a reservation's size or expiry
      security: *adminKey
      requestBody:
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Reservation" }
      responses:
        "200":
          description: The result
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Reservation" }
        default: *error
    delete:
      tags: [admin]
      summary: End a reservation
      security: *adminKey
      responses:
        "200": { description: Its files are kept }
        default: *error
  /v1/admin/reservations/{address}/token:
    servers: *admin
    parameters: *bucket
    post:
      tags: [admin]
      summary: Replace a reservation's token
      security: *adminKey
      responses:
        "200":
          description: The new token
          content:
            application/json:
              schema: { type: object, properties: { token: { type: string } } }
        default: *error
  /v1/admin/s3/keys:
    servers: *admin
    get:
      tags: [admin]
      summary: List the issued S3 keys
      security: *adminKey
      responses:
        "200":
          description: Those that have not been ended
          content:
            application/json:
              schema: { type: object, properties: { keys: { type: array, items: { $ref: "#/components/schemas/S3Key" } } } }
        default: *error
    post:
      tags: [admin]
      summary: Issue an S3 key
      security: *adminKey
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/S3Key" }
      responses:
        "201":
          description: The key with its secret
          content:
            application/json:
              schema: { $ref: "#/components/schemas/S3Key" }
        default: *error
  /v1/admin/s3/keys/{id}:
    servers: *admin
    parameters: [{ name: id, in: path, required: true, schema: { type: string } }]
    delete:
      tags: [admin]
      summary: End an S3 key
      security: *adminKey
      responses:
        "200": { description: Its user's buckets are kept }
        default: *error
  /v1/admin/s3/buckets:
    servers: *admin
    get:
      tags: [admin]
      summary: List the S3 buckets of all users
      security: *adminKey
      responses:
        "200":
          description: Their records, as storage-format.md describes
          content:
            application/json:
              schema: { type: object, properties: { buckets: { type: array, items: { type: object } } } }
        default: *error
  /v1/admin/mirrors:
    servers: *admin
    get:
      tags: [admin]
      summary: Say how each mirror stands
      security: *adminKey
      responses:
        "200": { description: A list with the fields of "stowhub mirror status --json" }
        default: *error
  /v1/admin/usage:
    servers: *admin
    get:
      tags: [admin]
      summary: Sum the buckets
      security: *adminKey
      responses:
        "200": { description: Totals with the largest buckets and the hours of the last week }
        default: *error
  /v1/admin/buckets/{bucket}/usage:
    servers: *admin
    parameters: &anyBucket
      - { name: bucket, in: path, required: true, description: An address or the stored name of a LiNa or S3 bucket, schema: { type: string } }
    get:
      tags: [admin]
      summary: Read a bucket's usage
      security: *adminKey
      responses:
        "200":
          description: The figures
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Report" }
        default: *error
  /v1/admin/health:
    servers: *admin
    get:
      tags: [admin]
      summary: Say how the hub stands
      security: *adminKey
      responses:
        "200": { description: "Its version, fronts, folder, mirrors, certificates and recentErrors, and problems with advice" }
        default: *error
  /v1/admin/buckets:
    servers: *admin
    get:
      tags: [admin]
      summary: List the buckets of all fronts
      security: *adminKey
      parameters:
        - { name: search, in: query, description: "Part of a name, a label or an owner", schema: { type: string } }
        - { name: bucket, in: query, description: Only these, schema: { type: array, items: { type: string } } }
        - { name: page, in: query, schema: { type: string } }
      responses:
        "200": { description: "Up to 100 buckets, their total, and the next page" }
        default: *error
  /v1/admin/buckets/{bucket}:
    servers: *admin
    parameters: *anyBucket
    get:
      tags: [admin]
      summary: Describe a bucket
      security: *adminKey
      responses:
        "200": { description: "Its front, name, label, owner, canKeepVersions and keepsVersions" }
        default: *error
  /v1/admin/buckets/{bucket}/label:
    servers: *admin
    parameters: *anyBucket
    put:
      tags: [admin]
      summary: Label a bucket, or remove its label with an empty one
      security: *adminKey
      requestBody:
        content:
          application/json:
            schema: { type: object, properties: { label: { type: string, maxLength: 80 } } }
      responses:
        "200": { description: "The bucket" }
        default: *error
  /v1/admin/buckets/{bucket}/folder:
    servers: *admin
    parameters: *anyBucket
    get:
      tags: [admin]
      summary: List the folders and files whose names start with a prefix
      security: *adminKey
      parameters:
        - { name: prefix, in: query, schema: { type: string } }
        - { name: after, in: query, schema: { type: string } }
        - { name: limit, in: query, schema: { type: integer, minimum: 1, maximum: 100 } }
      responses:
        "200": { description: "folders, files with their marks and any public url, and after if there are more" }
        default: *error
  /v1/admin/buckets/{bucket}/upload:
    servers: *admin
    parameters: *anyBucket
    post:
      tags: [admin]
      summary: Store a file
      security: *adminKey
      parameters:
        - { name: name, in: query, required: true, schema: { type: string } }
        - { name: If-Match, in: header, description: "The ETag of the file to replace. Without it, a file of that name gives 412.", schema: { type: string } }
      requestBody:
        content:
          "*/*": {}
      responses:
        "201": { description: "Its name and etag" }
        default: *error
  /v1/admin/buckets/{bucket}/delete:
    servers: *admin
    parameters: *anyBucket
    post:
      tags: [admin]
      summary: Delete a file as its owner would
      security: *adminKey
      parameters:
        - { name: name, in: query, required: true, schema: { type: string } }
        - { name: forGood, in: query, description: "Without it, a bucket that keeps no versions gives 409", schema: { type: boolean } }
      responses:
        "200": { description: "The id of the version to restore, if one is kept" }
        default: *error
  /v1/admin/buckets/{bucket}/restore:
    servers: *admin
    parameters: *anyBucket
    post:
      tags: [admin]
      summary: Make a version the current file
      security: *adminKey
      parameters:
        - { name: name, in: query, required: true, schema: { type: string } }
        - { name: id, in: query, required: true, schema: { type: string } }
      responses:
        "200": { description: "It is restored" }
        default: *error
  /v1/admin/buckets/{bucket}/share:
    servers: *admin
    parameters: *anyBucket
    post:
      tags: [admin]
      summary: Make an expiring link to a file
      security: *adminKey
      parameters:
        - { name: name, in: query, required: true, schema: { type: string } }
      requestBody:
        content:
          application/json:
            schema: { type: object, properties: { seconds: { type: integer, default: 3600 } } }
      responses:
        "200": { description: "url and expiresAt" }
        default: *error
  /v1/admin/s3/users:
    servers: *admin
    get:
      tags: [admin]
      summary: List the S3 users
      security: *adminKey
      responses:
        "200": { description: "The endpoint if the front is on, and each user with its counts of keys and buckets" }
        default: *error
  /v1/admin/s3/users/{name}:
    servers: *admin
    parameters: [{ name: name, in: path, required: true, schema: { type: string } }]
    delete:
      tags: [admin]
      summary: End every issued key of a user
      security: *adminKey
      responses:
        "200": { description: "They have ended" }
        default: *error
  /v1/admin/s3/buckets/{name}:
    servers: *admin
    parameters: [{ name: name, in: path, required: true, schema: { type: string } }]
    put:
      tags: [admin]
      summary: Make a private S3 bucket
      security: *adminKey
      requestBody:
        content:
          application/json:
            schema: { type: object, properties: { owner: { type: string } } }
      responses:
        "200": { description: "Its record" }
        default: *error
    patch:
      tags: [admin]
      summary: Open a bucket to anyone, or close it and drop its policy
      security: *adminKey
      requestBody:
        content:
          application/json:
            schema: { type: object, properties: { publicRead: { type: boolean } } }
      responses:
        "200": { description: "Its record" }
        default: *error
    delete:
      tags: [admin]
      summary: Delete an empty S3 bucket
      security: *adminKey
      responses:
        "200": { description: "It is deleted" }
        default: *error
  /v1/admin/buckets/{bucket}/recount:
    servers: *admin
    parameters: *anyBucket
    post:
      tags: [admin]
      summary: Count a bucket afresh
      security: *adminKey
      responses:
        "200":
          description: The figures
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Report" }
        default: *error
  /v1/admin/buckets/{bucket}/files:
    servers: *admin
    parameters: *anyBucket
    get:
      tags: [admin]
      summary: List a page of files
      security: *adminKey
      parameters:
        - { name: prefix, in: query, schema: { type: string } }
        - { name: page, in: query, schema: { type: string } }
      responses:
        "200": { description: Up to 100 files and the next page }
        default: *error
    delete:
      tags: [admin]
      summary: Purge every file of the bucket
      security: *adminKey
      parameters:
        - { name: confirm, in: query, required: true, schema: { type: string } }
      responses:
        "200": { description: The number purged }
        default: *error
  /v1/admin/buckets/{bucket}/file:
    servers: *admin
    parameters: *anyBucket
    get:
      tags: [admin]
      summary: Download a file, or the version of it that id or at names
      security: *adminKey
      parameters:
        - { name: name, in: query, required: true, schema: { type: string } }
        - *versionID
        - *at
      responses:
        "200": { description: Its bytes as an attachment }
        default: *error
    delete:
      tags: [admin]
      summary: Purge a file
      security: *adminKey
      parameters:
        - { name: name, in: query, required: true, schema: { type: string } }
      responses:
        "200": { description: It is deleted even if it was permanent }
        default: *error
  /v1/admin/buckets/{bucket}/versions:
    servers: *admin
    parameters: *anyBucket
    get:
      tags: [admin]
      summary: List a page of versions
      security: *adminKey
      parameters: *versionQuery
      responses: *versionPage
    delete:
      tags: [admin]
      summary: Purge old versions
      security: *adminKey
      parameters:
        - { name: confirm, in: query, required: true, description: The bucket again, schema: { type: string } }
        - { name: name, in: query, schema: { type: string } }
        - { name: prefix, in: query, schema: { type: string } }
        - { name: before, in: query, description: Spares those that ended since, schema: { type: string, format: date-time } }
      responses:
        "200": { description: The number purged }
        default: *error
  /v1/admin/buckets/{bucket}/rollback:
    servers: *admin
    parameters: *anyBucket
    post:
      tags: [admin]
      summary: Do one step of putting files back as they were
      security: *adminKey
      requestBody: *rollbackBody
      responses: *rollbackStep
  /v1/admin/buckets/{bucket}/retention:
    servers: *admin
    parameters: *anyBucket
    get:
      tags: [admin]
      summary: Say how the bucket keeps versions
      security: *adminKey
      responses: &retention
        "200":
          description: Its settings
          content:
            application/json:
              schema:
                type: object
                properties:
                  own: { $ref: "#/components/schemas/Retention" }
                  keepDays: { type: number, description: What holds for the bucket }
                  hubKeepDays: { type: number }
                  s3: { enum: [Enabled, Suspended] }
        default: *error
    put:
      tags: [admin]
      summary: Replace the bucket's own settings
      security: *adminKey
      requestBody:
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Retention" }
      responses: *retention
  /console/{file}:
    servers: *admin
    parameters: [{ name: file, in: path, required: true, schema: { type: string } }]
    get:
      tags: [admin]
      summary: Load a part of the console
      responses:
        "200": { description: The file }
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
  schemas:
    Usage:
      type: object
      properties: { files: { type: integer }, bytes: { type: integer } }
    Reservation:
      type: object
      properties:
        address: { type: string }
        megabytes: { type: number, exclusiveMinimum: 0 }
        files: { type: integer, minimum: 0 }
        expiresAt: { type: string, format: date-time }
        token: { type: string, readOnly: true, description: Only when it is made }
    S3Key:
      type: object
      required: [rights]
      properties:
        user: { type: string, description: By default the owner of the buckets }
        buckets: { type: array, maxItems: 32, items: { type: string } }
        prefix: { type: string }
        rights: { type: array, minItems: 1, items: { enum: [read, write, delete, list, manage] } }
        expiresAt: { type: string, format: date-time }
        version: { type: integer, readOnly: true }
        accessKeyId: { type: string, readOnly: true }
        created: { type: string, format: date-time, readOnly: true }
        secretAccessKey: { type: string, readOnly: true, description: Only when it is issued }
    Report:
      allOf: [{ $ref: "#/components/schemas/Usage" }]
      properties:
        bucket: { type: string }
        quota: { $ref: "#/components/schemas/Usage" }
        reservation: { $ref: "#/components/schemas/Reservation" }
        versions: { $ref: "#/components/schemas/Usage" }
        partBytes: { type: integer }
        hours:
          type: array
          items:
            type: object
            properties:
              start: { type: string, format: date-time }
              requests: { type: integer }
              receivedBytes: { type: integer }
              sentBytes: { type: integer }
    Version:
      type: object
      properties:
        name: { type: string }
        id: { type: string }
        since: { type: string, format: date-time }
        until: { type: string, format: date-time }
        current: { type: boolean }
        deleted: { type: boolean, description: It is the deletion itself }
        size: { type: integer }
        etag: { type: string }
        contentType: { type: string }
    Retention:
      type: object
      description: What is absent is the hub's
      properties:
        keepDays: { type: number, minimum: 0, maximum: 36500 }
        maxMegabytes: { type: number, exclusiveMinimum: 0 }
    Issued:
      type: object
      properties: { token: { type: string }, url: { type: string }, expiresAt: { type: string, format: date-time } }
    Prefixes:
      type: object
      properties: { prefixes: { type: array, items: { type: string } } }
  responses:
    Error:
      description: A refusal. api.md lists the statuses and names.
      headers:
        WWW-Authenticate: { description: With 401, schema: { type: string } }
        Accept-Encoding: { description: With 415 for an encoded JSON body, schema: { const: identity } }
      content:
        application/json:
          schema:
            type: object
            required: [message, error]
            properties:
              message: { type: string }
              error: { type: string }
              etag: { type: string, description: "With 412, the current one" }
              quota: { $ref: "#/components/schemas/Usage" }
              used: { $ref: "#/components/schemas/Usage" }
              needed: { $ref: "#/components/schemas/Usage" }
