// NEST's headers name this one type of libltdl, whose own header few machines have.
#pragma once

typedef struct lt__handle* lt_dlhandle;
