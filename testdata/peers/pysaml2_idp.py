"""Answers SAML requests as a pysaml2 identity provider with its default settings.

usage: pysaml2_idp.py DIR

Each line of input is "metadata" or "answer SAML_REQUEST ROLE_VALUE", and gets a JSON string.
DIR holds key.pem and cert.pem, and for an answer the service provider's sp.xml.
"""

import base64
import json
import sys

from saml2 import BINDING_HTTP_REDIRECT
from saml2.authn_context import PASSWORD
from saml2.config import IdPConfig
from saml2.metadata import entity_descriptor
from saml2.server import Server

AWS = "https://aws.amazon.com/SAML/Attributes/"

folder = sys.argv[1]
settings = {
    "entityid": "https://pysaml2.example.com/idp",
    "service": {"idp": {"endpoints": {"single_sign_on_service": [("http://127.0.0.1:1/sso", BINDING_HTTP_REDIRECT)]}}},
    "key_file": folder + "/key.pem",
    "cert_file": folder + "/cert.pem",
}


def metadata():
    return str(entity_descriptor(IdPConfig().load(settings)))


def answer(saml_request, role):
    idp = Server(config=IdPConfig().load({**settings, "metadata": {"local": [folder + "/sp.xml"]}}))
    request = idp.parse_authn_request(saml_request, BINDING_HTTP_REDIRECT)
    person = {"mail": ["zoe@example.com"], AWS + "RoleSessionName": ["zoe"], AWS + "Role": [role]}
    response = idp.create_authn_response(
        person, userid="zoe", authn={"class_ref": PASSWORD}, sign_assertion=True, **idp.response_args(request.message)
    )
    return base64.b64encode(str(response).encode()).decode()


for line in sys.stdin:
    command, *args = line.split()
    print(json.dumps({"metadata": metadata, "answer": answer}[command](*args)), flush=True)
