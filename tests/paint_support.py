"""Talking to the server of `inpaint paint` as its page does."""

import http.client
import io
import json
import shlex

from support import load


def ask(server, route, body=None, token=None, **headers):
    connection = http.client.HTTPConnection(*server.server_address)
    headers = {"Content-Type": "application/json"} | {name.replace("_", "-"): text for name, text in headers.items()}
    content = body if body is None or isinstance(body, bytes) else json.dumps(body)
    connection.request("GET" if body is None else "POST", f"/{token or server.token}/{route}", content, headers)
    reply = connection.getresponse()
    content = reply.read()
    return reply.status, json.loads(content) if "json" in reply.getheader("Content-Type") else content


def box(*points):
    return {"tool": "rectangle", "size": 1, "points": points}


def find(kind, sensitivity=0.5):
    return {"tool": "layer", "kind": kind, "sensitivity": sensitivity}


BOX, SMOOTH, UNDO = box(10, 10, 20, 18), {"tool": "restore", "method": "smooth"}, {"tool": "undo"}


def take(server, *steps, **where):
    """The state after these steps, once all that they outdate is made again."""
    for route, request in [("show", {}), *(("edit", each) for each in steps)]:
        status, state = ask(server, route, request | where)
        while status == 200 and state["todo"]:
            status, state = ask(server, state["todo"], where)
        assert status == 200, state
    return state


def shown(server, name, item=0):
    """The first tile of a picture or a layer."""
    return load(io.BytesIO(ask(server, f"tiles/{item}/{name}/0/0/0")[1]))


def saved(server, state, **more):
    status, reply = ask(server, "save", {"plan": state["plan"], "after": state["after"], "replace": True} | more)
    assert status == 200, reply
    return reply


def replay(cli, commands, output):
    """Run the commands, with the last one writing another file."""
    *earlier, last = (shlex.split(each)[1:] for each in commands)
    for words in [*earlier, [*last[:-1], output]]:
        assert cli(*words).status == 0
    return output
