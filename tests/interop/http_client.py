"""Talks to the server of app.mjs with http.client, and prints what it saw as JSON. Arguments: URL CA_FILE BODY_FILE"""
import hashlib
import http.client
import json
import ssl
import sys
from urllib.parse import urlencode, urlsplit

url, ca_file, body_file = urlsplit(sys.argv[1]), sys.argv[2], sys.argv[3]
if url.scheme == "https":
    connection = http.client.HTTPSConnection(url.netloc, context=ssl.create_default_context(cafile=ca_file))
else:
    connection = http.client.HTTPConnection(url.netloc)
with open(body_file, "rb") as file:
    body = file.read()


def ask(method, target, content=None, headers={}):
    connection.request(method, target, content, headers)
    response = connection.getresponse()
    try:
        data = response.read()
    except (http.client.IncompleteRead, OSError):
        return "cut short"
    return {
        "status": response.status,
        "length": response.getheader("Content-Length"),
        "cookies": response.headers.get_all("Set-Cookie"),
        "body": f"{len(data)}:{hashlib.sha256(data).hexdigest()}",
        "text": data[:4096].decode(errors="replace"),
    }


form_type = {"Content-Type": "application/x-www-form-urlencoded"}
print(json.dumps({
    "first": ask("GET", "/inspect"),
    "page": ask("GET", "/"),
    "head": ask("HEAD", "/noise?size=1000"),
    "empty": ask("GET", "/empty"),
    "chunks": ask("GET", "/chunks"),
    "download": ask("GET", f"/noise?size={len(body)}"),
    "form": ask("POST", "/form", urlencode({"note": "Grüße & 1+1"}), form_type),
    "unread": ask("POST", "/refuse", body[:1000]),
    "sized": ask("POST", "/inspect", body),
    "chunked": ask("PUT", "/inspect", (body[at:at + 50000] for at in range(0, len(body), 50000))),
    # http.client sends the whole body before it reads, so the server must not hang up on it.
    "refused": ask("POST", "/refuse", body),
    "broken": ask("GET", "/broken"),
}))
