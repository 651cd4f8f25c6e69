"""The client behind the library, the command line and the MCP tools.

Each operation is written once, as a call of its REST route. The remote form sends that over HTTP, and the local form
hands it to the route's view in this process. So no interface can check, do or answer anything differently.
"""
