"""pydualavg as a back end of other libraries. Each module needs only the library that it is named after."""
